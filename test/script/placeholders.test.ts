import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { renderText, textUsesDates } from '../../script/outside-sql';
import { chooseWindow } from '../../script/window-choice';
import { compile, MARCH, refusalOf, render } from './script-support';

const dashed = { dateFormat: 'yyyy-MM-dd' };
const selected = (text: string, options = {}) => render(`SELECT ${text}`, options)[0]!.slice('SELECT '.length);

describe('the examples in docs/scripts.md', () => {
  const page = readFileSync(join(__dirname, '../../docs/scripts.md'), 'utf8');
  const section = page.slice(page.indexOf('## Placeholders'), page.indexOf('## Variables'));
  const examples = [...section.matchAll(/^\| `(.+?)` \| `(.+?)` \|/gm)].map(([, written, sent]) => [
    written!.replaceAll('\\|', '|'),
    sent!,
  ]);

  test('are found', () => expect(examples.length).toBeGreaterThan(20));
  test.each(examples)('%s is %s', (written, sent) => expect(selected(written)).toBe(sent));
});

describe('dates', () => {
  test.each([
    ["DATE_START, '$Date_End', ${BizDate}", "20240301, '20240331', 20240301"],
    ["'/in/dt=date_start/', 'date_start.csv'", "'/in/dt=20240301/', '20240301.csv'"],
    ['t_$date_start_$date_end', 't_20240301_20240331'],
    ['${date_end+1M}, ${date_start-2w}, ${date_start+1M-1d}', '20240430, 20240216, 20240331'],
    ['${hivevar:date_start}, ${hiveconf:date_end}', '20240301, 20240331'],
    ['`t_${date_start}`', '`t_20240301`'],
    ["'{{ macros.ds_format(macros.ds_add(ds, -1), '%Y-%m-%d', '%Y/%m/%d') }}'", "'2024/02/29'"],
    ['{{ds_nodash}}, {{- data_interval_end|ds_nodash -}}', '20240301, 20240401'],
    ["{{ data_interval_start.strftime('%Y%m') }}", '202403'],
    ["'${yyyy-mm-dd-7*2}', ${yyyy-1}, ${mm}", "'2024-02-16', 2023, 03"],
    ["'$[yyyy-MM-dd]', $[yyyymmdd+7*1], $[yyyyMM01], $[MM]", "'2024-03-02', 20240309, 20240301, 03"],
    ["'$[yyyy-MM-dd HH:mm:ss]', $[yyyymmddhh24miss]", "'2024-03-02 00:00:00', 20240302000000"],
    ['$[add_months(yyyyMMdd, 12*1)]', '20250302'],
  ])('%s', (written, sent) => expect(selected(written)).toBe(sent));

  test('the schedule date is found before months are added', () => {
    const [statement] = compile('SELECT $[add_months(yyyyMMdd,-1)]').render({ from: '2024-04-30', to: '2024-04-30' });
    expect(statement!.sql).toBe('SELECT 20240401');
  });

  test.each([
    'update_start, t.date_start, t . date_end, date_start_ts, date_start.x, 日date_start',
    '`date_start`, 1 AS date_start, 2 as /* c */ date_end',
    '1 /* ${nope} date_start {{ x }} */ -- $[yyyy?] {% if %}\n, 2',
    "'$.a', '$.date_start', '$[0].id', '$[*]', '$[-1]', '$1', '$price', '^a$'",
    "concat('$[', n, ']'), concat('$[', date_format(d, 'yyyy'), ']'), concat('${', n, '}')",
    `'{{1,2},{3,4}}', '{"a":{"b":1}}', '{%', '{%"a"%}', '{#', '#}'`,
  ])('%j is left alone', (text) => {
    expect(selected(text)).toBe(text);
    expect(compile(`SELECT ${text}`).usesDates).toBe(false);
  });

  test('writing ${date_start} frees that bare word, and only that one', () => {
    expect(selected('date_start, ${date_start}, date_end')).toBe('date_start, 20240301, 20240331');
    expect(selected('date_end, $date_end')).toBe('date_end, 20240331');
    expect(selected('date_end, ${date_end_exclusive} /* ${date_end} */, 1')).toBe(
      '20240331, 20240401 /* ${date_end} */, 1',
    );
  });

  test('a script with dates cannot render without a window', () => {
    expect(refusalOf(() => compile('SELECT date_start').render(null))).toContain('Add --from and --to');
  });
});

describe('quotes', () => {
  test.each([
    [
      'date_start, date_add(${date_end},1), DATE ${date_end}',
      "'2024-03-01', date_add('2024-03-31',1), DATE '2024-03-31'",
    ],
    [`'date_start', "a \${date_end}"`, `'2024-03-01', "a 2024-03-31"`],
    ['${date_start:yyyyMMdd}', '20240301'],
    [
      '* FROM t_${date_start:yyyy_MM}, db.${window_id}, ${window_id}_x',
      '* FROM t_2024_03, db.20240301_20240331, 20240301_20240331_x',
    ],
    ['${window_id} FROM ${window_id}', "'20240301_20240331' FROM 20240301_20240331"],
  ])('%s', (written, sent) => expect(selected(written, dashed)).toBe(sent));

  test('are decided where a value is finally used', () => {
    expect(
      render("SET d=${date_start}; SET q='${d}'; SELECT ${d}, '${d}', ${q}, ${v}, '${v}'", {
        ...dashed,
        vars: { v: '${date_end}' },
      }),
    ).toEqual([
      'SET d=2024-03-01',
      "SET q='2024-03-01'",
      "SELECT '2024-03-01', '2024-03-01', '2024-03-01', '2024-03-31', '2024-03-31'",
    ]);
  });

  test('a path gets none, and a SQL variable does', () => {
    expect(render('ADD JAR /a/${date_start}/x.jar; SET VAR d = ${date_start}', dashed)).toEqual([
      'ADD JAR /a/2024-03-01/x.jar',
      "SET VAR d = '2024-03-01'",
    ]);
  });
});

describe('variables', () => {
  test('come from --var, --conf and SET', () => {
    const options = { vars: { a: '1', both: 'var' }, conf: { 'b.c': '2', both: 'conf' } };
    expect(selected("${a}, ${hiveconf:a}, {{ params.a }}, {{ params['a'] }}, ${b.c}", options)).toBe('1, 1, 1, 1, 2');
    expect(selected('${both}, ${hivevar:both}, ${hiveconf:both}', options)).toBe('var, var, conf');
    expect(render('SELECT ${a}; set hivevar:a = ${a}0 ; SET `k`=`x;y`; SELECT ${a}, "${k}"', options)).toEqual([
      'SELECT 1',
      'set hivevar:a = 10',
      'SET `k`=`x;y`',
      'SELECT 10, "x;y"',
    ]);
  });

  test('may define a scheduler name by a date', () => {
    expect(selected("'${bizdate}'", { vars: { bizdate: '${yyyy-mm-dd}' } })).toBe("'2024-03-01'");
    expect(selected('${bizdate}, ${d}', { vars: { bizdate: '$bizdate', d: 'date_end' } })).toBe('20240301, 20240331');
  });

  test('a lone quote in a value stays inside its string', () => {
    const vars = { name: "O'Brien", list: "a','b", odd: '$& $1' };
    expect(selected(`'\${name}', "\${name}", '\${list}', '\${odd}'`, { vars })).toBe(
      `'O\\'Brien', "O'Brien", 'a','b', '$& $1'`,
    );
  });

  test('a statement that is an empty variable is dropped', () => {
    expect(render('${extra}; SELECT 1', { vars: { extra: '' } })).toEqual(['SELECT 1']);
  });

  test('only a statement with env: or system: asks the server to substitute', () => {
    expect(
      compile("SELECT '${u}'; SELECT '$${env:USER}'", { vars: { u: '${system:user.name}' } }).render(null),
    ).toEqual([
      { sql: "SELECT '${system:user.name}'", line: 1, serverVariables: true },
      { sql: "SELECT '${env:USER}'", line: 1 },
    ]);
  });

  test('a raw block may span statements', () => {
    expect(render("{% raw %}SELECT '${a}'; SELECT date_start{% endraw %}, date_end")).toEqual([
      "SELECT '${a}'",
      'SELECT date_start, 20240331',
    ]);
  });
});

describe('refusals', () => {
  const vars = { region: 'eu', a: '${b}', b: '${a}', bad: '${nope}', two: '1; DROP TABLE t', open: "'x" };
  test.each([
    ["dt >= '${strat_date}'", 'unknown placeholder ${strat_date}. The nearest known name is ${date_start}.'],
    ['${regoin}', 'The nearest known name is ${region}.'],
    ['${constructor}', 'unknown placeholder'],
    ["'$date_strat'", 'The nearest known name is $date_start.'],
    ['${bad}', 'unknown placeholder ${nope} in the value of bad'],
    ['${later}; SET later=1', 'unknown placeholder ${later}'],
    ['${date_start-7}', 'An offset needs a unit'],
    ['${date_start+9999999d}', 'more than 100 years'],
    ['${date_start:iso}', 'is not a date format'],
    ["'${date_start'", 'is not closed'],
    ["'${t_${region}}'", 'holds another'],
    ["'{{ ds }'", 'is not closed'],
    ["'{date_start}'", 'Write ${date_start}.'],
    ["'{{ ds_nodahs }}'", 'The nearest known name is {{ ds_nodash }}.'],
    ['{{ ds | shout }}', 'the filter shout is not known'],
    ['{{ params.regoin }}', 'The nearest known name is region.'],
    ['{% if x %}', 'is never closed'],
    ['{% raw %} 1', 'Add {% endraw %}'],
    ["'$[yyyyMMdd-1/24/60]'", 'is not supported'],
    ["'$[yyyy-MM-01]'", 'is not supported'],
    ["'$[last_day(yyyy-MM-dd)]'", 'is not supported'],
    ['${a}', 'in a circle: a → b → a'],
  ])('%s', (written, problem) => {
    const message = refusalOf(() => compile(`SELECT 1;\nSELECT '\n', ${written}`, { vars }));
    expect(message).toMatch(/^report\.sql:3: /);
    expect(message).toContain(problem);
  });

  test.each([
    ['SELECT ${two}', 'adds a second statement'],
    ['SELECT ${open}', 'leaves a quote or comment unclosed'],
    ["SELECT '${env:A}', '$${b}'", 'would fill in the escaped'],
    ['SET hivevar:date_start=20200101; SELECT ${date_start}', 'every window would load the same dates'],
  ])('%s', (text, problem) => expect(refusalOf(() => compile(text, { vars }))).toContain(problem));
});

describe('the window', () => {
  test.each([
    ['SELECT date_start, date_end', 'month', false],
    ['SELECT ${date_start-7d}, ${date_end_exclusive:yyyy-MM-dd}', 'month', false],
    ['SELECT {{ data_interval_start }}, {{ data_interval_end }}', 'month', false],
    ['SELECT ${window_id}', 'month', false],
    ['SELECT {{ ds }}, {{ macros.ds_add(ds, -7) }}', 'day', true],
    ['SELECT ${bizdate}, $[yyyyMMdd]', 'day', true],
    ['SELECT date_end', 'day', true],
    ['SELECT ${date_start} FROM t_${window_id}', 'day', true],
    ['SET s=${date_start}; SET e=${date_end}; SELECT ${s}', 'day', true],
    ['SELECT ${yyyymm}, ${date_start:yyyy}', 'month', true],
    ['SELECT ${yyyy}, ${mm}, ${dd}', 'day', true],
  ])('%s runs by %s', (text, defaultWindow, singleDate) => {
    expect(compile(text)).toMatchObject({ usesDates: true, defaultWindow, singleDate });
  });

  test('an explicit size wins, with a warning where it would skip or repeat dates', () => {
    expect(chooseWindow(compile('SELECT 1'), 'week')).toEqual({ size: null });
    expect(chooseWindow(compile('SELECT date_start, date_end'), 'week')).toEqual({ size: 'week' });
    expect(chooseWindow(compile('SELECT {{ ds }}'), undefined)).toEqual({ size: 'day' });
    expect(chooseWindow(compile('SELECT {{ ds }}'), 'month')).toEqual({
      size: 'month',
      warning: expect.stringContaining('loads one day'),
    });
    expect(chooseWindow(compile('SELECT ${yyyymm}'), 'year').warning).toContain('loads one month');
    expect(chooseWindow(compile('SELECT ${yyyymm}'), 'day').warning).toContain('the same work');
  });

  test.each([
    ['${date_start}, ${date_end_exclusive}, {{ data_interval_end }}', 0],
    ['${date_start-1w}, ${date_start-2d}, ${date_end+2M}', 62],
    ['${date_end_exclusive+1d}', 1],
    ['$[yyyyMMdd-1]', 0],
    ['$[yyyyMMdd], ${yyyymm-1}', 1],
  ])('%s reaches %i days past its window', (text, days) => {
    expect(compile(`SELECT ${text}`).forwardDays).toBe(days);
  });
});

describe('text that is not SQL', () => {
  const options = { name: 'output', vars: { who: "o'brien" }, ...dashed };

  test('gets no quotes, and has no comments or bare words', () => {
    expect(renderText('/date_end/*/--${who}/${date_start}/{{ ds_nodash }}', MARCH, options)).toBe(
      "/date_end/*/--o'brien/2024-03-01/20240301",
    );
    expect(['/date_start/${who}', '/${window_id}'].map((text) => textUsesDates(text, options))).toEqual([false, true]);
  });

  test('is named in a refusal', () => {
    expect(refusalOf(() => textUsesDates('/${windowid}', options))).toMatch(
      /^output: unknown placeholder .* \$\{window_id\}/,
    );
  });
});
