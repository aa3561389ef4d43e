import { renderReport } from '../../cli/report/page';
import { describeFiles } from '../../cli/view/files';
import { drawGraph, toMermaid } from '../../cli/view/graph';
import { describeRows } from '../../cli/view/result-rows';
import { summarize } from '../../cli/view/summary';
import type { RunRecord, StepRecord } from '../../model/record/types';
import { dailyRun, failure, LONG_RANGE, START, sampleRun, sampleTable, withWindows } from './sample-runs';

const YEAR = { from: '2024-01-01', to: '2024-12-31' };
const failed = (record: RunRecord): RunRecord => ({ ...record, status: 'failed' });

describe('summarize', () => {
  test('ends a good run with its files and the command that compacts them', () => {
    expect(summarize({ ...sampleRun(), tables: [sampleTable(YEAR)], warnings: ['Mind the gap.'] }).split('\n')).toEqual(
      [
        'sales-2024 completed in 3m 00s: 12 of 12 windows done.',
        '',
        'dw.sales: 4,392 files, 1.1 GiB in 366 partitions',
        '  Compacting 366 partitions would leave 366 files.',
        '',
        'Warning: Mind the gap.',
        '',
        'Next:',
        '  # merge small files',
        '  backfill compact dw.sales --from 2024-01-01 --to 2024-12-31',
        '  # see the whole run',
        '  backfill report sales-2024 --html report.html',
      ],
    );
  });

  test('gives the figures before compaction, and does not suggest it again', () => {
    const table = sampleTable(YEAR, () => ({ files: 1, before: { files: 12, bytes: 1 } }));
    const text = summarize({
      ...sampleRun(),
      tables: [{ ...table, toCompact: 0, before: { files: 4392, bytes: 2048 } }],
    });
    expect(text).toContain(
      'dw.sales: 366 files, 1.1 GiB in 366 partitions\n  Before compaction: 4,392 files, 2.0 KiB.',
    );
    expect(text).not.toContain('backfill compact');
  });

  test('groups failures by cause, whatever dates their messages name', () => {
    const changes = { 0: failure('No dt=20240101'), 2: failure('No dt=20240301'), 3: failure('Overflow', 9) };
    const text = summarize(failed(withWindows(sampleRun(), changes)));
    expect(text).toContain('Failed at line 7: 2024-01, 2024-03\n  No dt=20240101\n  > INSERT OVERWRITE');
    expect(text).toContain('Failed at line 9: 2024-04\n  Overflow');
    expect(text).toMatch(/^ {2}backfill resume sales-2024 +#/m);
  });

  test('names both ways to settle a window in doubt, quoted for the shell', () => {
    const record = withWindows(sampleRun(), { 7: { status: 'unknown', error: 'Check dw.audit.' } });
    const text = summarize({ ...failed(record), id: "bob's run" });
    expect(text).toContain('In doubt: 2024-08\n  Check dw.audit.');
    expect(text).toContain(`backfill resume 'bob'\\''s run' --redo 2024-08-01`);
    expect(text).toContain(`backfill resume 'bob'\\''s run' --mark-done 2024-08-01`);
  });

  test('suggests resuming after a lost connection, but not after a refusal', () => {
    const ended = (code) => summarize({ ...failed(sampleRun()), windows: [], error: { code, message: 'Why.' } });
    expect(ended('warehouse-unreachable')).toContain('backfill resume');
    expect(ended('unsafe-script')).toBe('sales-2024 failed after 3m 00s.\n\nWhy.');
  });

  test('shows an open run as its grid and running windows', () => {
    const text = summarize(sampleRun({ now: 75 }), START + 75_000);
    expect(text).toContain('2024   ■   ■   ■   ■   >');
    expect(text).toContain('> 2024-05     15s  line 7: INSERT');
    expect(text).toContain('backfill status sales-2024 --watch');
  });

  test("makes one table of all windows' results", () => {
    const count = (n) => ({ results: [{ columns: ['n'], rows: [[n]] }] });
    const record = withWindows(sampleRun({ to: '2024-02-29' }), { 0: count('9007199254740993'), 1: count(null) });
    expect(summarize(record)).toContain('2024-01  9007199254740993\n2024-02              NULL\n(2 rows)');
  });

  test("lists a parallel step's queries with their total", () => {
    const results = ['adults', 'minors'].map((name, index) => ({ name, columns: [`c${index}`], rows: [[index + 1]] }));
    const record = sampleRun({ steps: [{ name: 'counts', window: null, needs: [] }] });
    expect(summarize(withWindows(record, { 0: { results, total: 3 } }))).toContain(
      'adults       1\nminors       2\n(total)      3',
    );
  });

  test('stays short and free of control characters when 3,000 windows each fail in their own way', () => {
    const record = dailyRun(LONG_RANGE);
    const windows = record.windows.map((window, index) => ({
      ...window,
      ...failure('\x1b[2Jbad\n'.repeat(index ? 1 : 500), index),
      results: [{ columns: ['\x07n'], rows: [[index]] }],
    }));
    const warnings = windows.map(({ from }) => `\u202e${from}`);
    const text = summarize({ ...failed(record), windows, warnings, tables: [sampleTable(LONG_RANGE)] });
    expect(text.split('\n').length).toBeLessThan(80);
    expect(text).toContain('2,995 more causes');
    expect(text).not.toMatch(/(?!\n)[\p{Cc}\p{Bidi_Control}]/u);
  });
});

test('describeFiles lists every partition with its plan', () => {
  const table = sampleTable({ from: '2024-01-01', to: '2024-01-02' }, (_, index) =>
    index ? { action: 'skip', reason: 'it is bucketed' } : {},
  );
  expect(describeFiles([table]).split('\n')).toEqual([
    'PARTITION    FILES     SIZE  PLAN          REASON',
    'dt=20240101     12  3.0 MiB  compact to 1  small files',
    'dt=20240102     12  3.0 MiB  skip          it is bucketed',
    '',
    'dw.sales: 24 files, 6.0 MiB in 2 partitions',
    '  Compacting 1 partition would leave 13 files.',
    '  Skipped 1 partition: it is bucketed',
  ]);
  expect(describeFiles([sampleTable(LONG_RANGE)]).match(/^dt=/gm)).toHaveLength(3000);
});

test('describeRows says when rows are left out', () => {
  const result = { columns: ['a', 'b'], rows: [[true, null]], cut: true };
  expect(describeRows(result)).toBe('a     b\ntrue  NULL\n(first 1 row; the query has more)');
});

describe('the step graph', () => {
  const steps: StepRecord[] = [
    { name: 'publish', window: null, needs: ['sales', 'counts'] },
    { name: 'clean', window: 'month', needs: [] },
    { name: 'sales', window: '10d', needs: ['clean'] },
    { name: 'counts', window: 'week', needs: ['clean'] },
  ];

  test('is drawn in the order of its edges', () => {
    expect(drawGraph(steps).split('\n')).toEqual([
      '●    clean    each month',
      '├─●  sales    every 10d   after clean',
      '● │  counts   each week   after clean',
      '●─╯  publish  once        after sales, counts',
    ]);
  });

  test('keeps names out of the syntax of Mermaid', () => {
    const odd: StepRecord[] = [
      { name: 'end', window: null, needs: [] },
      { name: 'a"]<b>', window: 'day', needs: ['end'] },
    ];
    expect(toMermaid(odd).split('\n')).toEqual([
      'flowchart LR',
      '  s0["end<br>once"]',
      '  s1["a#34;#93;#60;b#62;<br>each day"]',
      '  s0 --> s1',
    ]);
  });
});

test.each([
  ['backfill', 'Backfill'],
  ['compact', 'Compaction'],
  ['undo', 'Undo'],
] as const)('the report of a %s is headed %s', (type, title) => {
  expect(renderReport({ ...sampleRun(), type })).toContain(`<p class="kind">${title}</p>`);
});
