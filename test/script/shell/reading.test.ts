import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { BackfillError } from '../../../model/errors';
import type { BackfillInput } from '../../../model/input/schema';
import { compileJob, type Program } from '../../../script/program';
import { isShellScript } from '../../../script/shell/is-shell';
import { freezeJob } from '../../../sources/freeze';
import { resolveSources } from '../../../sources/resolve';
import { folderWith } from '../../support/command';
import { MARCH, programOf, refusalOf, SEEDED } from '../script-support';
import { FILES, JOBS } from './jobs';
import { DAY, sessionsOn, shell } from './support';

const YESTERDAY = 'dt=${1:-$(date -d yesterday +%F)}\n';
const LOAD = `hive -e "insert overwrite table t partition (dt='$dt') select 1"\n`;
const loaded = (day: string) => [[`insert overwrite table t partition (dt='${day}') select 1`]];

describe('the date', () => {
  test.each<[string, string, BackfillInput, string]>([
    ['a default of yesterday', YESTERDAY, {}, '2024-03-01'],
    ['a default of today', 'dt=${1:-$(date +%Y%m%d)}\n', {}, '20240301'],
    ['no argument at all', 'dt=$(date -d "2 days ago" +%F)\n', {}, '2024-03-01'],
    ['an argument', 'dt=$1\n', { args: [DAY] }, '2024-03-01'],
    ['--date-var', 'dt=$1\n', { dateVars: ['dt'] }, '20240301'],
    ['--date-var, in the format of the default', YESTERDAY, { dateVars: ['dt'] }, '2024-03-01'],
    ['--date-var with a format', YESTERDAY, { dateVars: ['dt:yyyy/MM/dd'] }, '2024/03/01'],
    ['--var, over a command', 'dt=$(cat /var/day | python next.py)\n', { vars: { dt: DAY } }, '2024-03-01'],
    ["a scheduler's placeholder", 'dt=${system.biz.date}\n', {}, '20240301'],
    [
      '--date-var day, where the script keeps a whole date in it',
      'day=$1\n[ -z "$day" ] && day=$(date -d yesterday +%F)\ndt=$day\n',
      { dateVars: ['day'] },
      '2024-03-01',
    ],
  ])('comes from %s', (_, head, input, expected) => {
    const program = shell(head + LOAD, input);

    expect(program.window).toBe('day');
    expect(sessionsOn(program)).toEqual(loaded(expected));
  });

  test('a script for last month runs by month', () => {
    const program = shell(`dt=\${1:-$(date -d "last month" +%Y%m)}\n${LOAD}`);

    expect(program.window).toBe('month');
    expect(sessionsOn(program, '2024-03-01', '2024-03-31')).toEqual(loaded('202403'));
  });

  test('a script that takes both ends runs by month', () => {
    const program = shell(`hive -e "select 1 where dt between '$1' and '$2'"`, { args: [DAY, '${date_end}'] });

    expect(program.window).toBe('month');
    expect(sessionsOn(program, MARCH.from, MARCH.to)).toEqual([
      ["select 1 where dt between '2024-03-01' and '20240331'"],
    ]);
  });

  test("today's date is that of the night which would have loaded the window", () => {
    const program = shell(`${YESTERDAY}hive -e "select '$dt', '$(date +%F)'"`, { dateVars: ['dt'] });

    expect(sessionsOn(program)).toEqual([["select '2024-03-01', '2024-03-02'"]]);
    expect(program.warnings).toEqual([expect.stringContaining('as at 2024-03-02 00:00')]);
  });

  test('seconds since 1970 count in the zone that is named', () => {
    const text = `${YESTERDAY}hive -e "select $(date -d "$dt" +%s)"`;

    expect(refusalOf(() => shell(text))).toMatch(/^job\.sh:2: .*--var TZ=/);
    expect(sessionsOn(shell(text, { vars: { TZ: 'Asia/Shanghai' } }))).toEqual([['select 1709222400']]);
  });
});

describe('calls of a client', () => {
  test("each has a session with its own settings, and without the launcher's", () => {
    const program = shell(`source /etc/profile\n${YESTERDAY}
      sudo -u etl $SPARK_HOME/bin/spark-sql --master yarn --conf spark.executor.memory=4g \\
        --conf spark.sql.shuffle.partitions=8 --database dw -e "select '$dt'"
      beeline -u "jdbc:hive2://old:10000/ods" -n etl -p secret -e "select 2"`);

    expect(sessionsOn(program)).toEqual([
      ['SET spark.sql.shuffle.partitions=8', 'USE dw', "select '2024-03-01'"],
      ['USE ods', 'select 2'],
    ]);
    expect(program.warnings).toEqual([
      expect.stringMatching(/^job\.sh:4: .*dropped.*: --master, spark\.executor\.memory\.$/),
      expect.stringMatching(/^job\.sh:6: .*not to the URL in the script/),
    ]);
  });

  test('ssh is read as the command that it runs', () => {
    const text = `${YESTERDAY}ssh -p 22 etl@edge "hive --hivevar dt=$dt -f /jobs/load.sql"`;

    expect(sessionsOn(shell(text, {}, { '/jobs/load.sql': "select '${dt}'" }))).toEqual([["select '2024-03-01'"]]);
  });

  test("each statement keeps the line of the user's file", () => {
    const text = `${YESTERDAY}one="\nselect '$dt';\n\nselect 2;"\nhive -e "$one"\nhive <<EOF\n\nselect 3\nEOF\nhive -f a.sql`;
    const rendered = shell(text, {}, { 'a.sql': '\n\nselect 4' }).render(MARCH);

    expect(rendered.map(({ file, line }) => `${file}:${line}`)).toEqual([
      'job.sh:3',
      'job.sh:5',
      'job.sh:9',
      'a.sql:3',
    ]);
  });

  test('what only reports a failure is dropped', () => {
    const text = `${YESTERDAY}${LOAD}if [ $? -ne 0 ]; then python alert.py; exit 1; fi\necho done >> /var/log/job.log`;

    expect(sessionsOn(shell(text))).toEqual(loaded('2024-03-01'));
  });

  test('--skip-command leaves out the command that it names, and no other', () => {
    const text = `${YESTERDAY}if hadoop fs -test -e /in/$dt; then ${LOAD}fi\n/opt/bin/hadoop jar index.jar $dt\n`;
    const skipCommands = ['hadoop jar', 'hadoop fs -test', 'hive'];
    const program = shell(text, { skipCommands });

    expect(sessionsOn(program)).toEqual(loaded('2024-03-01'));
    expect(program.warnings).toContain('job.sh:4: hadoop jar is left out, as --skip-command says.');
    expect(refusalOf(() => shell(`${text}hadoop fs -rm /x`, { skipCommands }))).toMatch(/^job\.sh:5: hadoop fs -rm /);
  });
});

test.each<[string, RegExp]>([
  [
    `${YESTERDAY}hadoop fs -rm -r /dw/t/dt=$dt\n${LOAD}`,
    /^job\.sh:2: .* DROP PARTITION.*--skip-command 'hadoop fs -rm'/,
  ],
  [`${YESTERDAY}${LOAD}sqoop export --password hunter2`, /^job\.sh:3: sqoop export would be skipped(?!.*hunter2)/],
  [`${YESTERDAY}hadoop fs -test -e /in && ${LOAD}`, /^job\.sh:2: .*--skip-command 'hadoop fs -test'/],
  [`dt=$1\n${LOAD}`, /^job\.sh:2: .*argument \$1 \(job\.sh:1\)\. If it is the date, add --date-var dt;/],
  [`day=$1\nhive -e "select '$day'"`, /--date-var day:yyyyMMdd;/],
  [
    `${YESTERDAY}hive -e "select '$dt' from $db.t"`,
    /^job\.sh:2: .*\$db, which the script does not set\. Add --var db=/,
  ],
  [`${YESTERDAY}$HIVE_BIN -e "select '$dt'"`, /^job\.sh:2: .*--var HIVE_BIN=hive/],
  [`dt=$(hive -e "select max(dt) from s")\n${LOAD}`, /^job\.sh:2: .*what hive prints \(job\.sh:1\).*--var dt=/],
  [`${YESTERDAY}hive -e "select '$dt', '$(date +%T)'"`, /^job\.sh:2: .*the minute at which the script runs/],
  [`${YESTERDAY}hive -e "select '$dt'" > rows.csv`, /^job\.sh:2: the rows of this query are saved in/],
  [`${YESTERDAY}hive -f gone.sql`, /^job\.sh:2: .*gone\.sql, which was not found/],
  [`${YESTERDAY}sh gone.sh`, /^job\.sh:2: the script gone\.sh was not found/],
  [`${YESTERDAY}hive -e "select "a b" from t"`, /^job\.sh:2: hive gets the stray word/],
  [`${YESTERDAY}hive -e "select \`name\` from t"`, /^job\.sh:2: .*write \\` for each backtick/],
  [`${YESTERDAY}if [ -n "$dt" ]\n${LOAD}`, /^job\.sh:\d: this is not valid bash/],
  [`a=$(date +%F)\nb=$(date -d -3day +%F)\nhive -e "select '$a', '$b'"`, /--date-var a or --date-var b/],
  [`dt=$(date +%F)\ncase $1 in one | all) ${LOAD};; esac`, /as in -- all; it knows one, all\.$/],
  ['echo nothing', /never calls hive, beeline or spark-sql/],
])('refuses %j', (text, message) => {
  expect(refusalOf(() => shell(text))).toMatch(message);
});

test.each<[string, RegExp]>([
  ['while true; do :; done', /more than 50000 commands/],
  ['f() { f; }; f', /nested more than 64 deep/],
  ['a=x; for i in {1..99}; do a=$a$a; done', /too much text/],
  ['for i in {1..2000}; do hive -e "select 1"; done', /more than 1000 times/],
  ['for i in {1..900}; do dt=$(date -d "$dt 1 day" +%F); done', /more than 800 steps/],
  ['echo {1..99999999}', /more than 10000 words/],
  [`echo ${'$('.repeat(5000)}x${')'.repeat(5000)}`, /nested|not valid bash/],
])('ends at a limit: %#', (text, message) => {
  expect(refusalOf(() => shell(`${YESTERDAY}${text}\n${LOAD}`))).toMatch(message);
});

test('a script is told from SQL by its text', () => {
  const scripts = ['#!/bin/bash\necho', '#！/bin/sh\necho', 'dt=1\n', 'set -e\nhive -e "x"'];
  const queries = ['# note\nselect 1', 'set a=1;', "select 'hive -e'", '-- hive -f a.sql\nselect 1'];

  expect([...scripts, ...queries].filter((text) => isShellScript(text))).toEqual(scripts);
  expect(refusalOf(() => programOf('select ${date_start}', { args: ['all'] }), 'invalid-input')).toMatch(/this is SQL/);
});

describe('from disk', () => {
  async function read(files: Record<string, string | Buffer>, input: BackfillInput = {}) {
    const folder = folderWith({});
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
    const script = join(folder, Object.keys(files)[0] as string);
    const access = { locate: (path: string) => path, warehouse: () => Promise.reject(), note: () => undefined };
    const job = freezeJob(await resolveSources({ script, ...MARCH, ...input }, access), { dueAt: new Date() });
    return { stored: JSON.stringify(job), sessions: () => sessionsOn(compileJob(job)[0] as Program) };
  }

  test('a file saved on Windows, in UTF-16 or in GBK reads like a clean one', async () => {
    const text = `#!/bin/bash\n# 每日装载订单数据\n${YESTERDAY}hive \\\n <<EOF\nselect '$dt', '北京订单'\nEOF\n`;
    const windows = text.replaceAll('\n', '\r\n');
    const bytes = new Map([
      ['每日装载订单数据', 'c3bfc8d5d7b0d4d8b6a9b5a5cafdbedd'],
      ['北京订单', 'b1b1bea9b6a9b5a5'],
    ]);
    const gbk = Buffer.concat(
      windows
        .split(/(\p{sc=Han}+)/u)
        .map((part) => Buffer.from(bytes.get(part) ?? part, bytes.has(part) ? 'hex' : 'utf8')),
    );

    for (const saved of [text, `\ufeff${windows}`, Buffer.from(`\ufeff${windows}`, 'utf16le'), gbk])
      expect((await read({ 'job.sh': saved })).sessions()).toEqual([["select '2024-03-01', '北京订单'"]]);
  });

  test("files are found by the end of their path, and one is not taken for another's", async () => {
    const text = `${YESTERDAY}. ./env.sh\nhive -d dt=$dt -f $ROOT/a/load.sql\nhive -f ./jobs/b/load.sql`;
    const files = { 'jobs/a/job.sh': text, 'jobs/a/env.sh': 'ROOT=/opt/etl', 'jobs/a/load.sql': "select '${dt}'" };

    expect((await read({ ...files, 'jobs/b/load.sql': 'select 2' })).sessions()).toEqual([
      ["select '2024-03-01'"],
      ['select 2'],
    ]);
    expect(refusalOf((await read(files)).sessions)).toMatch(/jobs\/b\/load\.sql, which was not found/);
  });

  test('passwords are not stored', async () => {
    const { stored, sessions } = await read({
      'job.sh': `${YESTERDAY}. ./env.sh
        HOOK="https://chat.example/send?access_token=hunter1"
        # beeline -n etl -p hunter2
        beeline -u 'jdbc:hive2://h/;password=hunter3' -n etl -p hunter4 -e "select '$dt'"
        beeline -n etl -p $KEY -e "select 2"
        ssh edge "beeline -n etl -p hunter5 -e 'select 3'" || mysql -uroot -phunter6 -e "select 4"
        KEY=hunter7`,
      'env.sh': 'DB_PASSWORD="hunter8"',
    });

    expect(stored).not.toContain('hunter');
    expect(sessions()).toEqual([["select '2024-03-01'"], ['select 2'], ['select 3']]);
  });
});

test('a damaged script is read, or refused with its place', () => {
  const scrap = fc.constantFrom(
    ...'"\'`$(){}[]<>|&;#\\\n *-=0%:/!',
    ...['$(', '${', '$((', '<<EOF\n', '[[ ', ' fi ', ' done ', 'exit', 'eval ', '$dt', '$@', '\u{f0001}', '\0', '中'],
  );
  const edit = fc.tuple(fc.nat(), fc.nat(12), fc.oneof(scrap, fc.constant('')));
  fc.assert(
    fc.property(
      fc.constantFrom(...Object.values(JOBS)),
      fc.array(edit, { minLength: 1, maxLength: 4 }),
      (job, edits) => {
        let text = job;
        for (const [at, cut, added] of edits)
          text = text.slice(0, at % text.length) + added + text.slice((at % text.length) + cut);
        try {
          const sql = sessionsOn(shell(text, { args: ['all'] }, FILES)).join();
          expect(sql).not.toMatch(/[\u{f0000}-\u{10ffff}]|zq\d*_\d+_/u);
        } catch (error) {
          if (!(error instanceof BackfillError)) throw error;
          expect(error.message).toMatch(/^\w+\.(?:sh|sql)\b[^\u{f0000}-\u{10ffff}]*$/u);
        }
      },
    ),
    { ...SEEDED, numRuns: SEEDED.numRuns / 2 },
  );
}, 600_000);
