import { randomUUID } from 'node:crypto';
import { createWarehouse } from '../../warehouse/connect';
import type { Session } from '../../warehouse/session';
import { diagnoseConnection } from '../../warehouse/thrift/diagnose';
import { usefulLine } from '../../warehouse/thrift/error-text';
import { sparkUrl } from '../support/shared-servers';
import { ENDLESS, failureOf } from './helpers';

const warehouse = createWarehouse({ url: sparkUrl() });
let session: Session;

beforeAll(async () => {
  session = await warehouse.open();
});
afterAll(() => session.close());

describe('rows', () => {
  test('every value is exact, and columns may share a name', async () => {
    const result = await session.query(`SELECT 9007199254740991L AS n, -9007199254740993L AS n,
      CAST('12345678901234567890.10' AS DECIMAL(30, 2)) AS \`sum(x * 1.5)\`, double('NaN') a, double('-Infinity') b,
      X'00ff' c, map(1, array(2)) d, CAST(NULL AS INT) e, true f, '汉😀' g, DATE'2024-02-29' h, -1Y i, 0.1D j`);
    expect(result.rows).toEqual([
      [
        9007199254740991,
        '-9007199254740993',
        '12345678901234567890.10',
        'NaN',
        '-Infinity',
        'AP8=',
        '{1:[2]}',
        null,
        true,
        '汉😀',
        '2024-02-29',
        -1,
        0.1,
      ],
    ]);
    expect(result.columns.slice(0, 3)).toEqual([
      { name: 'n', type: 'bigint' },
      { name: 'n', type: 'bigint' },
      { name: 'sum(x * 1.5)', type: 'decimal(30,2)' },
    ]);
  });

  test('a result is cut only where rows are left', async () => {
    expect(await session.query('VALUES 1, 2, 3', { maxRows: 2 })).toMatchObject({ rows: [[1], [2]], cut: true });
    expect(await session.query('VALUES 1, 2', { maxRows: 2 })).toMatchObject({ rows: [[1], [2]], cut: false });
    expect(await session.query('USE default')).toEqual({ columns: [], rows: [], cut: false });
  });

  test('pages hold every row once, with its nulls in place', async () => {
    const operation = await session.submit(
      "SELECT id, IF(id % 7 = 3, NULL, repeat('x', 50)) FROM range(0, 12000, 1, 1)",
    );
    await operation.wait();
    const pages = [];
    for await (const page of operation.pages(5000)) pages.push(page.rows);
    expect(pages.map((rows) => rows.length)).toEqual([5000, 5000, 2000]);
    expect(pages.flat()).toEqual(Array.from({ length: 12000 }, (_, id) => [id, id % 7 === 3 ? null : 'x'.repeat(50)]));
  });
});

describe('errors', () => {
  test.each([
    ['SELECT 1,\nFROM FROM (', /^\[PARSE_SYNTAX_ERROR\] Syntax error/, 2],
    ["SELECT 1,\n\nnope FROM range(1) WHERE 'Window guard: FileNotFoundException' = ''", /^\[UNRESOLVED_COLUMN/, 3],
    ['SELECT 1 / id FROM range(1)', /^\[DIVIDE_BY_ZERO\] Division by zero/, 1],
    ["SELECT CAST(concat('Connection refused', id) AS INT) FROM range(1)", /^\[CAST_INVALID_INPUT\]/, 1],
    [
      `SELECT raise_error(concat('Window guard: "', id, '" is out; see --no-guard.')) FROM range(1)`,
      /^Window guard: "0" is out; see --no-guard\.$/,
      undefined,
    ],
  ])('%j is permanent and before any commit', async (sql, message, line) => {
    const error = await failureOf(session.query(sql));
    expect(error).toMatchObject({ kind: 'permanent', facts: { beforeCommit: true, line } });
    expect(error.message).toMatch(message);
    expect(error.message).not.toMatch(/\n|org\.apache/);
  });

  test('a block that fails may have committed its earlier statements', async () => {
    const error = await failureOf(session.query('BEGIN SELECT 1; SELECT * FROM no_such_table; END'));
    expect(error).toMatchObject({ kind: 'permanent', facts: { beforeCommit: false } });
  });

  test('a failed EXPLAIN has a useful line too', async () => {
    const { rows } = await session.query('EXPLAIN INSERT INTO no_such_table SELECT 1');
    expect(usefulLine(rows.join('\n'))).toMatch(/^\[TABLE_OR_VIEW_NOT_FOUND\] The table or view `no_such_table`/);
  });

  test('no secret comes back in an error, wherever it was given', async () => {
    const url = `${sparkUrl()};password=in%3Bthe-url;http.header.X-Key=in-a-header?fs.s3a.secret.key=in-the-conf`;
    const secretive = await createWarehouse({ url, password: 'in-the-config' }).open();
    const error = await failureOf(
      secretive.query("SELECT raise_error('in;the-url in-a-header in-the-conf in-the-config')"),
    );
    await secretive.close();
    expect(error.message).toBe('[USER_RAISED_EXCEPTION] *** *** *** ***');
  });
});

describe('statements', () => {
  test('one finishes while another of the session is waited for, and an abort stops that one on the server', async () => {
    const abort = new AbortController();
    const endless = await session.submit(ENDLESS);
    const waiting = failureOf(endless.wait({ signal: abort.signal }));
    expect((await session.query('SELECT 1')).rows).toEqual([[1]]);

    abort.abort('enough');
    expect(await waiting).toBe('enough');
    expect(await failureOf(endless.wait())).toMatchObject({
      kind: 'lost',
      message: expect.stringMatching(/cancelled/),
    });
  });

  test('another worker can follow a statement and close its session, from handles that went through JSON', async () => {
    const first = await warehouse.open();
    const [done, endless] = [await first.submit('SELECT 42'), await first.submit(ENDLESS)];
    const waiting = failureOf(endless.wait());
    const saved = JSON.parse(JSON.stringify({ session: first.handle, operation: done.handle }));

    const attached = await createWarehouse({ url: sparkUrl() }).attach(saved.session);
    const operation = attached.operation(saved.operation);
    await operation.wait();
    expect((await operation.rows()).rows).toEqual([[42]]);
    expect(await attached.close()).toBe(true);

    expect(await waiting).toMatchObject({ kind: 'lost', facts: { beforeCommit: false } });
    expect(await failureOf(first.query('SELECT 1'))).toMatchObject({ kind: 'lost' });
    expect(await first.close()).toBe(true);
  });
});

describe('opening', () => {
  const setting = async (from: Session, key: string) => (await from.query(`SET ${key}`)).rows[0]?.[1];

  test("settings beat the URL's and the init script's", async () => {
    const configured = await createWarehouse({
      url: `${sparkUrl()}?a.one=1;a.both=url#region=eu`,
      initSql:
        "SET a.init=${region};\nSET a.safe=init; -- a comment; with a semicolon\nCREATE TEMP VIEW v AS SELECT ';'",
    }).open({ settings: { 'a.both': 'ours', 'a.safe': 'ours' } });
    const values = await Promise.all(['a.one', 'a.both', 'a.init', 'a.safe'].map((key) => setting(configured, key)));
    expect(values).toEqual(['1', 'ours', 'eu', 'ours']);
    expect((await configured.query('SELECT * FROM v')).rows).toEqual([[';']]);
    await configured.close();
  });

  test('a faulty init script is refused by line', async () => {
    const error = await failureOf(createWarehouse({ url: sparkUrl(), initSql: 'SET a=1;\nSELEC 1' }).open());
    expect(error).toMatchObject({ code: 'invalid-script', message: expect.stringMatching(/^init script:2: \[PARSE/) });
  });

  test("the URL's database must exist", async () => {
    const database = `missing_${randomUUID().slice(0, 8)}`;
    const error = await failureOf(createWarehouse({ url: sparkUrl().replace('default', database) }).open());
    expect(error).toMatchObject({ code: 'invalid-input', message: expect.stringContaining(database) });
  });

  test('the diagnosis of a sound connection names each link', async () => {
    const checks = await diagnoseConnection({ url: sparkUrl() });
    expect(checks.filter((check) => check.ok).map((check) => check.link)).toEqual([
      'URL',
      'socket',
      'transport',
      'login',
      'session',
    ]);
    expect(checks.at(-1)?.detail).toMatch(/^Spark SQL \d/);
  });

  test.each([
    [';auth=noSasl', 'transport', /[Rr]emove auth=noSasl/],
    [';transportMode=http', 'transport', /[Rr]emove .*transportMode=http/],
    [';ssl=true', 'TLS', /remove ssl=true/],
    [';principal=hive/_HOST@EXAMPLE.TEST', 'login', /npm install kerberos/],
  ])('%s against a plain server says what to change', async (keys, link, remedy) => {
    const url = sparkUrl() + keys;
    expect((await failureOf(createWarehouse({ url }).open())).message).toMatch(remedy);
    expect((await diagnoseConnection({ url })).at(-1)).toMatchObject({
      link,
      ok: false,
      remedy: expect.stringMatching(remedy),
    });
  });
});
