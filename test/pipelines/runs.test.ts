import { join } from 'node:path';
import type { RunRecord } from '../../index';
import { backfillCommand, eventually, folderWith } from '../support/command';
import { uniqueName, useHarness } from '../support/harness';
import { copy, IN_WINDOW, needsOf } from './offline';

const harness = useHarness();
const TWO_DAYS = { from: '20240101', to: '20240102', window: 'day' };

const create = (...tables: string[]) =>
  harness.execute(...tables.map((name) => `CREATE TABLE ${name} (x INT) PARTITIONED BY (dt STRING) STORED AS PARQUET`));
const statesOf = ({ windows }: RunRecord) =>
  windows.map(({ step, status, attempts }) => `${step} ${status} ${attempts}`);

beforeAll(() =>
  harness.execute("CREATE VIEW source AS SELECT * FROM VALUES (1, '20240101'), (-2, '20240102') AS t(x, dt)"),
);

test('parallel queries overlap on one session, whose set-up ran once', async () => {
  await harness.execute('CREATE TABLE setups (x INT) STORED AS PARQUET');
  const now = "CAST(reflect('java.lang.System', 'currentTimeMillis') AS BIGINT)";
  // A query's current_timestamp is when it was planned, so the overlap does not depend on Spark having free cores.
  const query = `SELECT token, unix_millis(current_timestamp()), reflect('java.lang.Thread', 'sleep', 5000L), ${now} FROM once`;
  const setup = `INSERT INTO setups VALUES (1);
    CACHE TABLE once AS SELECT reflect('java.util.UUID', 'randomUUID') AS token FROM range(0, 1, 1, 1)`;
  const { windows } = await harness.run({ steps: { both: { setup, parallel: { a: query, b: query } } } });

  const [a, b] = windows[0]!.results!.map(({ rows }) => rows[0] as [string, number, string, number]);
  expect(a![0]).toBe(b![0]);
  expect(Math.max(a![1], b![1])).toBeLessThan(Math.min(a![3], b![3]));
  expect(await harness.rows('SELECT count(*) FROM setups')).toEqual([[1]]);
});

test('a failed check skips only its dependants, and continuing runs only what is left', async () => {
  await create('checked', 'published');
  await harness.execute('CREATE VIEW lowest AS SELECT 0 AS x');
  const checks = `SELECT * FROM checked WHERE ${IN_WINDOW} AND x < (SELECT x FROM lowest)`;
  const steps = { load: { sql: copy('source', 'checked'), checks }, publish: { sql: copy('checked', 'published') } };
  const failed = await harness.run({ steps, ...TWO_DAYS });

  expect(statesOf(failed)).toEqual(['load done 1', 'load failed 1', 'publish done 1', 'publish skipped 0']);
  expect(failed.windows[1]?.error).toMatch(/check failed: it returned 1 row, such as x=-2, dt=20240102/);
  expect(await harness.rows('SELECT x FROM published')).toEqual([[1]]);

  await harness.execute('ALTER VIEW lowest AS SELECT -5 AS x');
  const continued = await harness.run({ steps, ...TWO_DAYS }, failed.id);
  expect(statesOf(continued)).toEqual(['load done 1', 'load done 2', 'publish done 1', 'publish done 1']);
  expect(await harness.rows('SELECT x FROM published ORDER BY dt')).toEqual([[1], [-2]]);
});

test('a window that waits for a partition takes no slot, and gives up at its timeout', async () => {
  await create('feed');
  await harness.execute("INSERT INTO feed PARTITION (dt = '20240102') VALUES (2)");
  const sql = `SELECT sum(x) FROM feed WHERE ${IN_WINDOW}`;
  const steps = {
    read: { sql, waitFor: '${name}' },
    never: { sql: 'SELECT 1', waitFor: { table: 'feed', partition: 'dt=19990101', timeout: '1s' } },
  };
  const input = { steps, vars: { name: 'feed' }, concurrency: 1, ...TWO_DAYS };
  const { id } = await harness.api().start(input, { id: uniqueName('run') });

  const waiting = await eventually('the second day is done', async () => {
    const record = await harness.api().status(id);
    return record.windows[1]?.status === 'done' ? record : undefined;
  });
  expect(waiting.windows[0]).toMatchObject({ status: 'pending', attempts: 0 });

  await harness.execute("INSERT INTO feed PARTITION (dt = '20240101') VALUES (7)");
  const { windows } = await harness.api().follow(id);
  expect(windows.map(({ results }) => results?.[0]?.rows)).toEqual([[[7]], [[2]], undefined]);
  expect(windows[2]).toMatchObject({ status: 'failed', error: 'Its partition of feed did not arrive within 1s.' });
});

describe('steps that share a table', () => {
  const refusalsOf = async (lines: string[]) => {
    const script = join(folderWith({ 'p.yaml': ['steps:', ...lines].join('\n  ') }), 'p.yaml');
    const { findings } = await harness.api().plan({ script, ...TWO_DAYS });
    return findings.filter(({ level }) => level === 'refusal').map(({ place, message }) => `${place}: ${message}`);
  };

  test('are refused at their line unless they are ordered', async () => {
    await create('shared');
    const writer = (name: string, rest = '') => `${name}: { sql: "${copy('source', 'shared')}"${rest} }`;
    const creator = (name: string) => `${name}: { sql: DROP TABLE IF EXISTS made; CREATE TABLE made AS SELECT 1 AS x }`;

    expect(await refusalsOf([writer('a'), writer('b'), creator('c'), creator('d')])).toEqual([
      expect.stringMatching(/p.yaml:3: step b: .*shared as step a, and neither waits/),
      expect.stringMatching(/p.yaml:5: step d: .*made as step c, and neither waits/),
    ]);
    expect(await refusalsOf([writer('a'), writer('b', ', needs: a')])).toEqual([]);
  });

  test('take turns at a scratch table', async () => {
    const step = (x: number) => ({
      sql: `DROP TABLE IF EXISTS tmp; CREATE TABLE tmp USING parquet AS SELECT ${x} AS x; SELECT x FROM tmp`,
    });
    const { windows } = await harness.run({ steps: { a: step(1), b: step(2) } });

    expect(windows.map(({ results, attempts }) => [results?.[0]?.rows, attempts])).toEqual([
      [[[1]], 1],
      [[[2]], 1],
    ]);
  });

  test('are ordered through a view that only the server can see into', async () => {
    await create('behind');
    await harness.execute('CREATE VIEW front AS SELECT * FROM behind');
    const steps = { read: { sql: 'SELECT count(*) FROM front' }, write: { sql: copy('source', 'behind') } };

    expect(needsOf(await harness.api().plan({ steps, ...TWO_DAYS }))).toEqual({ write: [], read: ['write'] });
  });
});

describe('a script gives the same rows', () => {
  const clean = "-- 每日报表\nSELECT '北京市' AS city, x\nFROM source WHERE dt BETWEEN 'date_start' AND 'date_end';\n";
  const messy = clean
    .replaceAll('\n', '\r\n')
    .replace('date_start', 'DATE_START')
    .replace(' x', '\u00a0x')
    .replace(';', '');
  const gbk = clean
    .replace('每日报表', '\xc3\xbf\xc8\xd5\xb1\xa8\xb1\xed')
    .replace('北京市', '\xb1\xb1\xbe\xa9\xca\xd0');
  const day = { from: '20240101', to: '20240101' };

  test.each([
    ['in UTF-16, saved on Windows', Buffer.from(`\ufeff${messy}`, 'utf16le'), '北京市'],
    ['in Windows-1252', Buffer.from(clean.replace('每日报表', '').replace('北京市', 'Besançon'), 'latin1'), 'Besançon'],
  ])('%s, from an odd path', async (_, saved, city) => {
    const name = "日报 (old) #1's.sql";
    const { windows } = await harness.run({ script: join(folderWith({ [name]: saved }), name), ...day });

    expect(windows).toMatchObject([{ step: "日报 (old) #1's", results: [{ rows: [[city, 1]] }] }]);
  });

  test('in GBK, from standard input', async () => {
    const args = ['run', '-', '--from', day.from, '--to', day.to, '-u', harness.url(), '--json'];
    const { json, stderr } = await backfillCommand(args, { stdin: Buffer.from(gbk, 'latin1') });

    expect(json().windows).toMatchObject([{ step: 'main', results: [{ rows: [['北京市', 1]] }] }]);
    expect(stderr).toMatch(/standard input is not UTF-8, and was read as gb/i);
  });
});
