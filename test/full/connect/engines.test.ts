import { randomUUID } from 'node:crypto';
import { createWarehouse } from '../../../warehouse/connect';
import type { Progress, Session } from '../../../warehouse/session';
import { startFaultProxy } from '../../support/fault-proxy';
import { sharedHive, sharedSpark35 } from '../../support/servers/shared';
import { failureOf, until } from '../../warehouse/helpers';

/** A session in a database of its own, with an empty table `t`. */
function useServer(start: () => Promise<{ url: string }>) {
  const database = `connect_${randomUUID().slice(0, 8)}`;
  const server = { url: '', session: undefined as unknown as Session };
  beforeAll(async () => {
    server.url = (await start()).url.replace('default', database);
    server.session = await createWarehouse(await start()).open();
    const table = 'CREATE TABLE t (n INT) STORED AS PARQUET';
    for (const sql of [`CREATE DATABASE ${database}`, `USE ${database}`, table]) await server.session.query(sql);
  }, 600_000);
  afterAll(async () => {
    await server.session.query(`DROP DATABASE ${database} CASCADE`);
    await server.session.close();
  });
  return server;
}

const EXACT = "SELECT 9007199254740993L, 1.25BD, CAST('NaN' AS DOUBLE), CAST('x' AS BINARY), map(1, 2), NULL";
const EXACT_ROWS = [['9007199254740993', '1.25', 'NaN', 'eA==', '{1:2}', null]];

describe('Spark 3.5', () => {
  const server = useServer(sharedSpark35);

  test('rows are exact', async () => {
    expect((await server.session.query(EXACT)).rows).toEqual(EXACT_ROWS);
  });

  test.each([
    ['SELEC 1', /^\[PARSE_SYNTAX_ERROR\]/],
    ['INSERT INTO t SELECT nope FROM t', /^\[UNRESOLVED_COLUMN/],
    ["INSERT INTO t SELECT raise_error(concat('no ', id)) FROM range(1)", /^no 0$/],
    [
      "INSERT INTO t SELECT raise_error(concat('Window guard: ', id, ' is out.')) FROM range(1)",
      /^Window guard: 0 is out\.$/,
    ],
    [
      "INSERT INTO t SELECT int(reflect('java.lang.Integer', 'parseInt', concat('Window guard: ', id))) FROM range(1)",
      /^Window guard: 0$/,
    ],
  ])('%s is permanent and before any commit', async (sql, message) => {
    const error = await failureOf(server.session.query(sql));
    expect(error).toMatchObject({
      kind: 'permanent',
      facts: { beforeCommit: true },
      message: expect.stringMatching(message),
    });
  });
});

describe('Hive 4', () => {
  const server = useServer(sharedHive);
  let stopProxy = () => {};
  afterAll(() => stopProxy());

  test('rows are exact', async () => {
    expect((await server.session.query(EXACT)).rows).toEqual(EXACT_ROWS);
  });

  test.each([
    ['SELECT 1,\n2 FROM t t t', /^line 2:\d+ /, 2],
    ['INSERT INTO t\n\nSELECT * FROM nope', /^Line 3:14 Table not found 'nope'$/, 3],
    [
      `INSERT INTO t SELECT length(decode(binary(''), concat('Window guard: "', n, '" is out.'))) FROM (SELECT explode(array(1)) n) s`,
      /^Window guard: "1" is out\.$/,
      undefined,
    ],
  ])('%j is permanent and before any commit', async (sql, message, line) => {
    const error = await failureOf(server.session.query(sql));
    expect(error).toMatchObject({
      kind: 'permanent',
      facts: { beforeCommit: true, line },
      message: expect.stringMatching(message),
    });
  });

  test('a failed assertion is permanent', async () => {
    const error = await failureOf(
      server.session.query('SELECT assert_true(n > 1) FROM (SELECT explode(array(1)) n) s'),
    );
    expect(error).toMatchObject({ kind: 'permanent', message: 'ASSERT_TRUE(): assertion failed.' });
  });

  test('a write outlives its connection, is followed to its end, and tells its progress', async () => {
    const proxy = await startFaultProxy(server.url);
    stopProxy = proxy.stop;
    const session = await createWarehouse({ url: proxy.url }).open();
    const slowRow =
      "SELECT n FROM (SELECT explode(array(7)) n) s WHERE reflect('java.lang.Thread', 'sleep', 4000L + n) = 'null'";
    const operation = await session.submit(`INSERT INTO t ${slowRow}`);
    const reports: Progress[] = [];
    const waiting = operation.wait({ onProgress: (progress) => reports.push(progress) });
    await until(() => proxy.sent.includes('GetOperationStatus'));
    proxy.cut();
    await waiting;

    expect(reports).toContainEqual({
      fraction: expect.any(Number),
      message: expect.stringMatching(/^Status: Running/),
    });
    expect(await operation.log()).toContainEqual(expect.stringMatching(/Completed executing/));
    expect((await session.query('SELECT n FROM t')).rows).toEqual([[7]]);

    proxy.cut();
    expect(await session.close()).toBe(true);
    const attached = await createWarehouse({ url: proxy.url }).attach(session.handle);
    expect(await failureOf(attached.operation(operation.handle).wait())).toMatchObject({ kind: 'lost' });
    expect(await attached.close()).toBe(true);
  });
});
