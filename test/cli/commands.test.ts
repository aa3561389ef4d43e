import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { freePort } from '../../local/ports';
import { backfillCommand, folderWith } from '../support/command';
import { uniqueName, useHarness } from '../support/harness';

const harness = useHarness();
const cwd = folderWith({
  '月 报.sql': `INSERT OVERWRITE TABLE sales PARTITION (dt, kind)
    SELECT id, '\${label}', day, if(id % 2 = 0, 'a/b', 'c') FROM days WHERE day BETWEEN 'date_start' AND 'date_end';`,
});
const id = uniqueName('sales');
const flags = ['月 报.sql', '--from', '2024-01-30', '--to', '2024/2/2', '--var', "label=it's"];
const backfill = (...args: string[]) => backfillCommand([...args, '-u', harness.url()], { cwd });

beforeAll(() =>
  harness.execute(
    `CREATE VIEW days AS SELECT id, date_format(date_add(DATE '2024-01-28', CAST(id DIV 2 AS INT)), 'yyyyMMdd') AS day FROM range(0, 20, 1, 1)`,
    'CREATE TABLE sales (id BIGINT, label STRING) PARTITIONED BY (dt STRING, kind STRING) STORED AS PARQUET',
  ),
);

// These follow one run, in order.
describe('one backfill, from plan to report', () => {
  test('plan needs neither a warehouse nor Temporal', async () => {
    const { code, json } = await backfillCommand(
      ['plan', ...flags, '--address', `127.0.0.1:${await freePort()}`, '--json'],
      {
        cwd,
      },
    );

    expect(code).toBe(0);
    expect(json().windows).toMatchObject([
      {
        step: '月 报',
        from: '2024-01-30',
        to: '2024-01-31',
        statements: [expect.stringContaining("'20240130' AND '20240131'")],
      },
      { from: '2024-02-01', to: '2024-02-02' },
    ]);
  });

  test('plan shows its verdict, then the rewrite, and on request the settings; it writes nothing', async () => {
    const setting = 'SET spark.sql.sources.partitionOverwriteMode=dynamic;';
    const { stdout } = await backfill('plan', ...flags);

    expect(stdout).toMatch(/\n +writes .*\nSQL of .*\d+ session settings.*Window guard/s);
    expect(stdout).not.toContain(setting);
    expect((await backfill('plan', ...flags, '--settings')).stdout).toContain(setting);
    expect(await harness.rows('SHOW PARTITIONS sales')).toEqual([]);
  });

  test('run writes the rows, and reports the files that are on the disk', async () => {
    const { code, json, stderr } = await backfill('run', ...flags, '--id', id, '--json');

    expect(code).toBe(0);
    expect(stderr).toContain('2 of 2 windows done');
    expect(await harness.rows('SELECT count(*), max(label) FROM sales')).toEqual([[8, "it's"]]);
    const folder = fileURLToPath(
      String((await harness.rows('DESCRIBE FORMATTED sales')).find(([key]) => key === 'Location')?.[1]),
    );
    const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) =>
      /\/part-[^/]*$/.test(path),
    );
    const bytes = files.reduce((sum, path) => sum + statSync(join(folder, path)).size, 0);
    expect(json()).toMatchObject({
      version: 1,
      id,
      status: 'completed',
      warnings: [],
      tables: [{ files: files.length, bytes }],
    });
    expect(json().tables[0].partitions[0]).toMatchObject({
      name: 'dt=20240130/kind=a%2Fb',
      files: 1,
      targetFiles: 1,
      action: 'keep',
    });
  });

  test('status, list and report read the run with no worker alive', async () => {
    expect((await backfill('status', id, '--json')).json()).toMatchObject({
      status: 'completed',
      windows: [{ status: 'done' }, { status: 'done' }],
    });
    expect((await backfill('list', '--limit', '500', '--json')).json().runs).toContainEqual(
      expect.objectContaining({ id, done: 2, total: 2 }),
    );
    expect((await backfill('report', id, '--html', 'page.html')).code).toBe(0);
    expect(readFileSync(join(cwd, 'page.html'), 'utf8')).toContain(id);
  });

  test('files lists the partitions of a range', async () => {
    const { tables } = (await backfill('files', 'sales', '--from', '2024-02', '--to', '2024-02', '--json')).json();

    expect(tables).toMatchObject([{ files: 4, partitionCount: 4 }]);
  });
});

test('sql prints rows, and a failure as one line', async () => {
  expect((await backfill('sql', 'SELECT 9007199254740993L AS n', '--json')).json()).toMatchObject({
    columns: ['n'],
    rows: [['9007199254740993']],
  });

  const { code, stderr } = await backfill('sql', '-e', 'SELECT 1;\nSELECT nope FROM days');
  expect(code).toBe(1);
  expect(stderr).toMatch(/^Error: sql:2: [^\n]*nope[^\n]*\n$/);
});

test('doctor passes a sound set-up, and names the wrong transport', async () => {
  const sound = await backfill('doctor', '--task-queue', harness.taskQueue);
  expect(sound.stdout).toMatch(/ok +workers +polling[\s\S]*ok +engine +spark 4\.1[\s\S]*ok +scheduler +FAIR/);
  expect(sound.code).toBe(0);

  const wrong = await backfillCommand(['doctor', '-u', `${harness.url()};transportMode=http`]);
  expect(wrong.stdout).toMatch(/FAIL[\s\S]*transportMode/);
  expect(wrong.code).toBe(3);
});

test('bash completes commands and their flags', async () => {
  const script = (await backfillCommand(['completion', 'bash'])).stdout;
  const complete = (...words: string[]) =>
    execFileSync(
      'bash',
      ['-c', `${script}\nCOMP_WORDS=(backfill "$@"); COMP_CWORD=$#; _backfill; echo "\${COMPREPLY[*]}"`, '', ...words],
      { encoding: 'utf8' },
    ).trim();

  expect(complete('sta')).toBe('start status');
  expect(complete('run', 'a.sql', '--allow-a')).toBe('--allow-append');
  expect(complete('schedule', 'create', '--cr')).toBe('--cron');
});
