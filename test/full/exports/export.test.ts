import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { checkExportTarget, exportWindow } from '../../../exports/export';
import type { ExportHooks, ExportJob } from '../../../exports/export-job';
import { freePort } from '../../../local/ports';
import { quoteString } from '../../../script/sql/quote';
import { createWarehouse } from '../../../warehouse/connect';
import { detectEngine } from '../../../warehouse/engines/detect';
import type { Session } from '../../../warehouse/session';
import { jdbcJars, startMariaDb, startPostgres, type TestDatabase } from '../../support/databases';
import { startKyuubiStandIn } from '../../support/kyuubi-stand-in';
import { sharedHive } from '../../support/servers/shared';
import { sparkUrl } from '../../support/shared-servers';

const JANUARY = { from: '2024-01-01', to: '2024-01-31' };
const NAMES = ['postgres', 'mariadb'] as const;
const ROUTES = ['worker', 'spark'] as const;
const TYPES = {
  postgres: { clock: 'timestamp', instant: 'timestamptz', binary: 'bytea', float: 'real', json: 'json' },
  mariadb: { clock: 'datetime', instant: 'timestamp', binary: 'longblob', float: 'float', json: 'longtext' },
};

const databases = {} as Record<(typeof NAMES)[number], TestDatabase>;
let session: Session;
let dialect: ExportJob['dialect'];

beforeAll(async () => {
  const [jars] = await Promise.all([
    jdbcJars(),
    startPostgres().then((database) => Object.assign(databases, { postgres: database })),
    startMariaDb().then((database) => Object.assign(databases, { mariadb: database })),
  ]);
  const settings = { 'spark.sql.session.timeZone': 'America/New_York' };
  session = await createWarehouse({ url: sparkUrl() }).open({ settings });
  ({ dialect } = await detectEngine(session));
  for (const jar of jars) await session.query(`ADD JAR ${quoteString(jar)}`);
});

afterAll(async () => {
  await session?.close();
  await Promise.all(Object.values(databases).map((database) => database.stop()));
});

async function createTable(database: TestDatabase, columns: string, rows?: string) {
  const table = `t_${randomBytes(4).toString('hex')}`;
  await database.query(`CREATE TABLE ${table} (${columns})`);
  if (rows) await database.query(`INSERT INTO ${table} VALUES ${rows}`);
  return {
    table,
    read: async (list = '*') =>
      (await database.query(`SELECT ${list} FROM ${table} ORDER BY 1`)).map((row) =>
        row.map((value) => (value === null ? null : String(value))),
      ),
    run: (sql: string, job: Partial<ExportJob> = {}, hooks: Partial<ExportHooks> = {}, on = session) =>
      exportWindow(
        on,
        {
          dialect,
          ...{ sql, table, dateColumn: 'dt', window: JANUARY, dateFormat: 'yyyyMMdd', route: 'worker' },
          ...{ batchSize: 2, writers: 2, database: database.config, ...job },
        },
        { signal: new AbortController().signal, beforeCommit: async () => {}, ...hooks },
      ),
  };
}

/** A fence that holds its transaction open until it is released. */
function heldFence() {
  let [arrive, release] = [() => {}, () => {}];
  const reached = new Promise<void>((resolve) => {
    arrive = resolve;
  });
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  const beforeCommit = () => {
    arrive();
    return released;
  };
  return { reached, release, beforeCommit };
}

/** The shared session, with something else done in place of each statement that starts with `prefix`. */
function intercepting(prefix: string, instead: (sql: string) => ReturnType<Session['query']>): Session {
  return {
    serverInfo: () => session.serverInfo(),
    query: (sql, options) => (sql.startsWith(prefix) ? instead(sql) : session.query(sql, options)),
  } as Session;
}

const WHOLE = { window: null, dateColumn: undefined };
const values = (rows: string, names = 'id, dt') => `SELECT * FROM VALUES ${rows} t(${names})`;

describe.each(NAMES)('%s', (name) => {
  const types = TYPES[name];
  const create = (columns: string, rows?: string) => createTable(databases[name], columns, rows);
  const stagingTables = async () =>
    (
      await databases[name].query(
        "SELECT table_name FROM information_schema.tables WHERE table_name LIKE 'backfill_stage%' ORDER BY 1",
      )
    ).flat();

  describe('a window of hours', () => {
    const window = { from: '2024-01-02T05', to: '2024-01-02T06' };
    const texts = ["'2024010204'", "'2024-01-02 05'", "'2024010206'", "'2024010207'"];
    const times = ['04:59:59', '05:00:00', '06:59:59', '07:00:00'].map((time) => `'2024-01-02 ${time}'`);

    test.each([
      ['varchar(20)', texts, "'2024-01-02-06'", "'20240102'"],
      ['int', [4, 5, 6, 7].map((hour) => `202401020${hour}`), '2024010206', '2024010207'],
      [types.clock, times, "'2024010206'", "'2024-01-02'"],
      [types.clock, times, "TIMESTAMP '2024-01-02 06:30:00'", "TIMESTAMP '2024-01-02 07:00:00'"],
    ])('replaces only its own rows of %s, and lets no other in', async (type, old, own, stray) => {
      const { run, read } = await create(`id int, dt ${type}`, old.map((dt, id) => `(${id}, ${dt})`).join(', '));
      await run(values(`(9, ${own})`), { window });
      await run(values(`(8, ${own})`), { window });
      await expect(run(values(`(7, ${stray})`), { window })).rejects.toThrow(/not an hour from 2024-01-02T05/);
      expect(await read('id')).toEqual([['0'], ['3'], ['8']]);
    });

    test("finds moments by the clock of Spark's session", async () => {
      const { run, read } = await create(`id int, dt ${types.instant} NULL`);
      const at = (id: number, time: string) => values(`(${id}, TIMESTAMP '2024-01-02 ${time}')`);
      await run(at(1, '04:59:59'), { window: { from: '2024-01-02T04', to: '2024-01-02T04' } });
      await run(at(2, '05:00:00'), { window });
      await run(at(3, '06:59:59'), { window });
      expect(await read('id')).toEqual([['1'], ['3']]);
    });

    test('with a value of --each, finds its rows by day, hour and value', async () => {
      const old = [
        "1, '2024-01-02', 5, 'eu'",
        "2, '2024-01-02', 4, 'eu'",
        "3, '2024-01-02', 5, 'us'",
        "4, '2024-01-03', 5, 'eu'",
      ];
      const { run, read } = await create('id int, dt date, hr int, region varchar(9)', `(${old.join('), (')})`);
      const job = { window: { ...window, each: { region: 'eu' } }, hourColumn: 'hr' };
      const row = (rest: string) => values(`(9, '20240102', ${rest})`, 'id, dt, hr, region');

      await expect(run(row("'06', 'eu'"), { ...job, hourColumn: undefined })).rejects.toThrow(/export.hourColumn/);
      await expect(run(row("'07', 'eu'"), job)).rejects.toThrow(/hr is "07"/);
      await expect(run(row("'06', 'us'"), job)).rejects.toThrow(/region is "us", not eu/);
      await expect(run(values("(9, '20240102', 5)", 'id, dt, hr'), job)).rejects.toThrow(/no column region/);
      await run(row("'06', 'eu'"), job);
      expect(await read('id')).toEqual([['2'], ['3'], ['4'], ['9']]);
    });
  });

  describe.each(ROUTES)('%s route', (route) => {
    test('every kind of value arrives exact, in columns matched by name', async () => {
      const text = `😀 ' " \\ \\N \t \n \r\n {a,b} $1 ? \${x} \u001a 汉 `;
      const bytes = Buffer.from(Array.from({ length: 256 }, (_, index) => index)).toString('hex');
      const { run, read } = await create(
        `id int, big bigint, amount decimal(38,18), f ${types.float}, d double precision, flag boolean,
         clock ${types.clock}(6) NULL, moment ${types.instant}(6) NULL, body text, raw ${types.binary},
         nested ${types.json}, untouched int DEFAULT 7`,
      );
      const sql = values(
        `(${quoteString(text)}, 1, 9223372036854775807, 12345678901234567890.123456789012345678, 0.1F,
           0.30000000000000004D, true, TIMESTAMP '2024-01-02 03:04:05.123456',
           TIMESTAMP '2024-11-03 05:30:00.000001Z', X'${bytes}', map('a"', array(1, NULL))),
         ('', 2, -9223372036854775808, -0.000000000000000001, -2.5E-7F, 1.7976931348623157E308D, false,
           TIMESTAMP '1969-12-31 23:59:59.999999', TIMESTAMP '2024-11-03 06:30:00.000001Z', X'', map()),
         ('NULL', 3, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
         (NULL, 4, 0, 0, 0F, 4.9E-324D, NULL, NULL, NULL, NULL, NULL)`,
        'BODY, id, big, amount, f, d, flag, clock, moment, raw, nested',
      );
      expect(await run(`${sql} -- a last comment`, { ...WHOLE, route })).toEqual({ rows: 4 });

      const hex = name === 'postgres' ? "encode(raw, 'hex')" : 'lower(hex(raw))';
      expect(await read(`id, body, big, amount, ${hex}, nested, untouched`)).toEqual([
        ['1', text, '9223372036854775807', '12345678901234567890.123456789012345678', bytes, '{"a\\"":[1,null]}', '7'],
        ['2', '', '-9223372036854775808', '-0.000000000000000001', '', '{}', '7'],
        ['3', 'NULL', null, null, null, null, '7'],
        ['4', null, '0', '0.000000000000000000', null, null, '7'],
      ]);
      const numbers = await read('id, f, d, CASE WHEN flag THEN 1 WHEN NOT flag THEN 0 END');
      expect(numbers.map((row) => row.map((value) => value && Number(value)))).toEqual([
        [1, 0.1, 0.30000000000000004, 1],
        [2, -2.5e-7, Number.MAX_VALUE, 0],
        [3, null, null, null],
        [4, 0, Number.MIN_VALUE, null],
      ]);
      // The two moments read the same on a clock in New York, where summer time ended between them.
      const zone = name === 'postgres' ? '+00' : '';
      expect((await read('id, clock, moment')).slice(0, 3)).toEqual([
        ['1', '2024-01-02 03:04:05.123456', `2024-11-03 05:30:00.000001${zone}`],
        ['2', '1969-12-31 23:59:59.999999', `2024-11-03 06:30:00.000001${zone}`],
        ['3', null, null],
      ]);
    });

    test('a window replaces only its own dates, all at once, however often it runs', async () => {
      const old = "(1, '2023-12-31'), (2, '2024-01-01'), (3, '2024-01-31'), (4, '2024-02-01')";
      const { run, read } = await create('id int, dt date', old);
      const sql = values("(5, '20240101'), (6, '20240115'), (7, '20240131')");
      const fence = heldFence();
      const first = run(sql, { route }, fence);
      await Promise.race([fence.reached, first]);
      expect((await read('id')).flat()).toEqual(['1', '2', '3', '4']);
      fence.release();
      await first;
      await run(sql, { route });
      expect((await read('id')).flat()).toEqual(['1', '4', '5', '6', '7']);
      await expect(run(`${sql} WHERE id < 0`, { route })).rejects.toThrow(/returned no row.*--allow-empty/);
      expect((await read('id')).flat()).toEqual(['1', '4', '5', '6', '7']);
      expect(await run(`${sql} WHERE id < 0`, { route, allowEmpty: true })).toEqual({ rows: 0 });
      expect((await read('id')).flat()).toEqual(['1', '4']);
      expect(await stagingTables()).toEqual([]);
    });

    test('a fence that rejects rolls the window back', async () => {
      const { run, read } = await create('id int, dt date', "(1, '2024-01-05')");
      const superseded = new Error('superseded');
      const hooks = { beforeCommit: () => Promise.reject(superseded) };
      await expect(run(values("(2, '20240105')"), { route }, hooks)).rejects.toBe(superseded);
      expect(await read()).toEqual([['1', '2024-01-05']]);
      expect(await stagingTables()).toEqual([]);
    });
  });

  test.each([
    ['date', "'2024-01-31'", "'2024-02-01'", '2024-01-31'],
    [types.clock, "'2024-01-31 23:59:59'", "'2024-02-01'", '2024-01-31 00:00:00'],
    ['int', '20240131', '20240201', '20240131'],
    ['char(8)', "'20240131'", "'20240201'", '20240131'],
    ['text', "'20240131'", "'2024-02-01'", undefined],
  ])('a date column of type %s takes each spelling', async (type, inside, outside, stored) => {
    const { run, read } = await create(`id int, dt ${type}`, `(1, ${inside}), (2, ${outside})`);
    const sql = values("(3, '20240131'), (4, '2024-01-31'), (5, '31/01/2024')");
    await run(sql, { dateFormat: 'dd/MM/yyyy' });
    await run(sql, { dateFormat: 'dd/MM/yyyy' });
    expect(await read()).toEqual([
      ['2', expect.any(String)],
      ['3', stored ?? '20240131'],
      ['4', stored ?? '2024-01-31'],
      ['5', stored ?? '31/01/2024'],
    ]);
  });

  test("a moment belongs to its day in Spark's zone", async () => {
    const { run, read } = await create(`id int, dt ${types.instant}(6) NULL`);
    const february = { window: { from: '2024-02-01', to: '2024-02-29' } };
    const lastOfJanuary = values("(1, TIMESTAMP '2024-01-31 23:59:59.999999')");
    await run(lastOfJanuary);
    await run(values("(2, TIMESTAMP '2024-02-01 00:00:00')"), february);
    await run(lastOfJanuary);
    expect((await read('id')).flat()).toEqual(['1', '2']);
    await expect(run(lastOfJanuary, february)).rejects.toThrow('dt is "2024-02-01 04:59:59.999999');
    await run(`${lastOfJanuary} WHERE false`, { ...february, allowEmpty: true });
    expect((await read('id')).flat()).toEqual(['1']);
  });

  test.each([
    ['date', "'20240201'", '"20240201"'],
    ['date', 'NULL', 'null'],
    ['date', "'2024-01-32'", '"2024-01-32"'],
    [types.clock, "'2023-12-31 23:59:59'", '"2023-12-31 23:59:59"'],
    ['int', "'2024-02-01'", '"2024-02-01"'],
    ['text', "'20240105 '", '"20240105 "'],
    // With this spelling, a daily window could not tell its rows from the rest of the month's.
    ['text', "'202401'", '"202401"'],
  ])('a %s date of %s fails the window and is named', async (type, date, shown) => {
    const { run, read } = await create(`id int, dt ${type}`, "(1, '20240105')");
    await expect(run(values(`(2, '20240105'), (3, ${date})`), { dateFormat: 'yyyyMM' })).rejects.toMatchObject({
      kind: 'permanent',
      message: expect.stringContaining(`dt is ${shown}, which is not a day from 2024-01-01 to 2024-01-31`),
    });
    expect((await read('id')).flat()).toEqual(['1']);
  });

  test.each([
    ['decimal(10,2)', '1.230', '1.235'],
    ['decimal(10,2)', '1.5E7D', '1.0E-5D'],
    ['int', '2.00', '2.5'],
    ['smallint', '32767', '32768'],
    ['varchar(3)', "'😀ab'", "'abc '"],
    [types.float, '0.25D', '0.123456789D'],
    [types.float, '1E-20D', '1E-60D'],
    ['double precision', '123456789012345L', '9007199254740993L'],
    [`${types.clock}(3)`, "TIMESTAMP '2024-01-01 00:00:00.123'", "TIMESTAMP '2024-01-01 00:00:00.1234'"],
    [`${types.instant}(0) NULL`, "TIMESTAMP '2024-01-01 00:00:01'", "TIMESTAMP '2024-01-01 00:00:00.5'"],
    [`${types.clock}(6)`, "'2024-01-01T10:00'", "'2024-01-01 10:00:00+02:00'"],
    ['date', "TIMESTAMP '2024-01-01 00:00:00'", "TIMESTAMP '2024-01-01 00:00:01'"],
    ['time(0)', "'10:00:00'", "'10:00:00.5'"],
    ['int NOT NULL', '1', 'NULL'],
    [types.binary, "X'00'", "'text'"],
    ...(name === 'postgres'
      ? [['text', "'a'", "'a\\u0000'"]]
      : [
          ['text CHARACTER SET latin1', "'é'", "'😀'"],
          ['tinytext', "'a'", "concat(repeat('a', 255), ' ')"],
          ['tinyblob', "X'01'", "unhex(repeat('01', 256))"],
          ['char(3)', "'a'", "'a '"],
          ['binary(2)', "X'0102'", "X'01'"],
          ['bit(1)', 'true', '2'],
          ['double', '1D', "double('NaN')"],
          ['int AUTO_INCREMENT PRIMARY KEY', '0', 'NULL'],
        ]),
  ])('a column of type %s takes %s, and fails on %s', async (type, fits, unfit) => {
    const { run, read } = await create(`v ${type}`);
    await run(`SELECT ${fits} AS v`, WHOLE);
    const before = await read();
    await expect(run(`SELECT ${unfit} AS v`, WHOLE)).rejects.toMatchObject({
      kind: 'permanent',
      facts: { beforeCommit: true },
    });
    expect(before).toHaveLength(1);
    expect(await read()).toEqual(before);
  });

  test('a batch that is larger than the largest packet arrives whole', async () => {
    const { run, read } = await create(`body ${name === 'postgres' ? 'text' : 'longtext'}`);
    await run("SELECT repeat('x', 300000) AS body FROM range(0, 60, 1, 1)", { ...WHOLE, batchSize: 100 });
    expect(await read('count(*), sum(length(body))')).toEqual([['60', '18000000']]);
  });

  test.each([
    ["SELECT 1 AS nope, '20240101' AS dt", /column nope is not in t_\w+, which has id, dt/],
    ["SELECT 1 AS id, 2 AS ID, '20240101' AS dt", /two columns named ID/],
    ['SELECT 1 AS id', /no column dt/],
  ])('%s is refused', async (sql, message) => {
    const { run } = await create('id int, dt date');
    await expect(run(sql)).rejects.toMatchObject({ kind: 'permanent', message: expect.stringMatching(message) });
  });

  test('windows and their duplicates, all at once on an unindexed column, leave each row once', async () => {
    const { run, read } = await create('id int, dt date');
    const days = ['2024-01-01', '2024-01-02', '2024-01-03', '2024-01-04'];
    await Promise.all(
      [...days, ...days].map((day) =>
        run(
          `SELECT id, '${day}' AS dt FROM range(0, 300, 1, 1)`,
          { window: { from: day, to: day }, batchSize: 100 },
          { beforeCommit: () => new Promise((resolve) => setTimeout(resolve, 100)) },
        ),
      ),
    );
    expect(await read('count(*)')).toEqual([['1200']]);
  });

  test('an abort ends a window that waits for its turn', async () => {
    const { run, read } = await create('id int, dt date');
    const fence = heldFence();
    const holder = run(values("(1, '20240101')"), {}, fence);
    await fence.reached;
    const abort = new AbortController();
    const waiter = run(values("(2, '20240101')"), {}, { signal: abort.signal }).catch((error) => error);
    const waiting =
      name === 'postgres'
        ? "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'advisory'"
        : "SELECT 1 FROM information_schema.processlist WHERE state = 'User lock'";
    while ((await databases[name].query(waiting)).length === 0) await new Promise((wake) => setTimeout(wake, 20));
    abort.abort();
    expect(await waiter).toBe(abort.signal.reason);
    fence.release();
    await holder;
    expect((await read('id')).flat()).toEqual(['1']);
  });

  test('a connection that is lost in mid-stream is a transient failure, and changes nothing', async () => {
    const { run, read } = await create('id int, dt date', "(1, '2024-01-01')");
    const { query } = databases[name];
    const endOtherConnections = async () => {
      if (name === 'postgres') {
        await query("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'backfill'");
        return;
      }
      const [newest] = await query('SELECT max(id) FROM information_schema.processlist');
      await query(`KILL ${newest![0]}`);
    };
    const cut = {
      ...intercepting('', (sql) => session.query(sql)),
      async submit(sql: string) {
        const operation = await session.submit(sql);
        const pages = operation.pages.bind(operation);
        operation.pages = async function* (size) {
          for await (const page of pages(size)) {
            yield page;
            if (page.rows[0]?.[0] === '2') await endOtherConnections();
          }
        };
        return operation;
      },
    };
    await expect(run("SELECT id, '20240101' AS dt FROM range(0, 9, 1, 1)", {}, {}, cut)).rejects.toMatchObject({
      kind: 'transient',
      facts: { beforeCommit: true },
    });
    expect(await read()).toEqual([['1', '2024-01-01']]);
  });

  test('Spark tasks that write twice fail the attempt, and the next one starts clean', async () => {
    const { run, read } = await create('id int, dt date');
    const twice = intercepting('INSERT', (sql) => session.query(sql).then(() => session.query(sql)));
    const sql = values("(1, '20240101'), (2, '20240102'), (3, '20240103')");
    await expect(run(sql, { route: 'spark' }, {}, twice)).rejects.toMatchObject({
      kind: 'transient',
      message: expect.stringMatching(/ran a task again|executors could not write/),
    });
    await run(sql, { route: 'spark' });
    expect((await read('id')).flat()).toEqual(['1', '2', '3']);
  });

  test("a killed attempt's staging table is dropped, and a live one's is kept", async () => {
    const [slow, quick] = [await create('id int, dt date'), await create('id int, dt date')];
    const sql = values("(1, '20240101')");
    const abandoned = `backfill_stage_${'0'.repeat(24)}`;
    await databases[name].query(`CREATE TABLE ${abandoned} (row_id bigint)`);
    let between: unknown[] = [];
    const interrupted = intercepting('INSERT', async (insert) => {
      await quick.run(sql, { route: 'spark' });
      between = await stagingTables();
      return session.query(insert);
    });
    expect(await slow.run(sql, { route: 'spark' }, {}, interrupted)).toEqual({ rows: 1 });
    expect(between).toEqual([expect.not.stringContaining(abandoned)]);
    expect(await stagingTables()).toEqual([]);
  });

  test('an error in which Spark quotes the statement does not show the password', async () => {
    const { run } = await create('id int, dt date');
    const echoing = intercepting('CREATE', (sql) => session.query(`SELECT raise_error(${quoteString(sql)})`));
    const error = await run(values("(1, '20240101')"), { route: 'spark' }, {}, echoing).catch((thrown) => thrown);
    expect(error.message).toContain('USING jdbc OPTIONS (***)');
    expect(inspect(error)).not.toContain('s3cr');
  });

  test('checkExportTarget accepts a good target, and says what is wrong with a bad one', async () => {
    const { config } = databases[name];
    const { table } = await create('id int, dt date, ratio double precision');
    const check = (database = {}, target = {}) =>
      checkExportTarget({ ...config, ...database }, { table, dateColumn: 'DT', ...target });
    const failure = (code: string, text: string) => ({ code, message: expect.stringContaining(text) });

    await check({}, { table: `${name === 'postgres' ? 'public' : 'reporting'}.${table}` });
    const url = config.url.replace('//', `//${config.user}:${encodeURIComponent(config.password)}@`);
    await check({ url, user: undefined, password: undefined });
    await expect(check({}, { table: `x'"\`; --` })).rejects.toMatchObject(failure('invalid-input', 'no table x'));
    await expect(check({}, { table: '' })).rejects.toMatchObject({ code: 'invalid-input' });
    await expect(check({}, { dateColumn: 'day' })).rejects.toMatchObject(failure('invalid-input', 'id, dt, ratio'));
    await expect(check({}, { dateColumn: 'ratio' })).rejects.toMatchObject(failure('invalid-input', 'is double'));
    await expect(check({ password: 'wrong' })).rejects.toMatchObject(failure('login-failed', 'exporter'));
    await expect(check({ url: 'oracle://127.0.0.1/x' })).rejects.toMatchObject(failure('invalid-config', 'mysql://'));
    const closed = await check({ url: url.replace(/:\d+\//, `:${await freePort()}/`) }).catch((error) => error);
    expect(closed).toMatchObject(failure('warehouse-unreachable', 'ECONNREFUSED'));
    expect(inspect(closed)).not.toContain('s3cr');
  });
});

test('a MyISAM table is refused', async () => {
  await databases.mariadb.query('CREATE TABLE old_style (dt date) ENGINE=MyISAM');
  await expect(checkExportTarget(databases.mariadb.config, { table: 'old_style' })).rejects.toMatchObject({
    code: 'invalid-input',
    message: expect.stringContaining('uses MyISAM, which has no transactions'),
  });
});

test('a mysql:// url uses whichever of the two drivers Spark has', async () => {
  const { config } = databases.mariadb;
  const { run } = await createTable(databases.mariadb, 'id int');
  const database = { ...config, url: config.url.replace('mariadb:', 'mysql:') };
  expect(await run('SELECT 1 AS id', { ...WHOLE, route: 'spark', database })).toEqual({ rows: 1 });
});

test('the Spark route does not drop TLS options on its way to JDBC', async () => {
  const { config } = databases.postgres;
  const { run } = await createTable(databases.postgres, 'id int');
  const job = { ...WHOLE, route: 'spark' as const };
  const database = { ...config, url: `${config.url}?sslmode=disable` };
  await expect(run('SELECT 1 AS id', { ...job, database })).rejects.toMatchObject({ code: 'invalid-config' });
  const jdbcUrl = config.url.replace('postgres:', 'jdbc:postgresql:');
  expect(await run('SELECT 1 AS id', { ...job, database: { ...database, jdbcUrl } })).toEqual({ rows: 1 });
});

test('an error that quotes a row does not show a password that is in it', async () => {
  const { run } = await createTable(databases.postgres, 'id int');
  const sql = `SELECT ${quoteString(databases.postgres.config.password)} AS id`;
  await expect(run(sql, WHOLE)).rejects.toThrow('invalid input syntax for type numeric: "***"');
});

test("a PostgreSQL domain is held to its base type's limits", async () => {
  await databases.postgres.query('CREATE DOMAIN price AS numeric(8,2)');
  const { run } = await createTable(databases.postgres, '"Cost" price');
  await expect(run('SELECT 1.005 AS cost', WHOLE)).rejects.toThrow('Cost is price, which cannot hold "1.005" exactly');
});

test('the worker route exports from Hive, and the Spark route is refused there', async () => {
  const onHive = await createWarehouse(await sharedHive()).open();
  try {
    const hive = { dialect: (await detectEngine(onHive)).dialect };
    const { run, read } = await createTable(
      databases.postgres,
      'id bigint, dt date, amount numeric, seen timestamp, raw bytea, flag boolean, f real',
    );
    const sql = (
      fraction: string,
    ) => `SELECT * FROM (SELECT 9223372036854775807L AS id, '20240105' AS dt, 1.25BD AS amount,
      TIMESTAMP '2024-01-05 01:02:03.${fraction}' AS seen, unhex('00ff') AS raw, true AS flag, CAST(0.1 AS FLOAT) AS f) s`;
    await run(sql('000004'), hive, {}, onHive);
    await expect(run(sql('000000004'), hive, {}, onHive)).rejects.toThrow(
      'cannot hold "2024-01-05 01:02:03.000000004"',
    );
    await expect(run(sql('0'), { ...hive, route: 'spark' }, {}, onHive)).rejects.toThrow('Use route: worker');
    expect(await read()).toEqual([
      ['9223372036854775807', '2024-01-05', '1.25', '2024-01-05 01:02:03.000004', '\\x00ff', 't', '0.1'],
    ]);
  } finally {
    await onHive.close();
  }
});

// Both databases at once, since each takes 20 s to give up on the stalled attempt.
test('a stalled attempt neither blocks its successor for ever nor commits after it', async () => {
  await Promise.all(
    NAMES.map(async (name) => {
      const { run, read } = await createTable(databases[name], 'id int, dt date');
      const fence = heldFence();
      const stalled = run(values("(1, '20240101')"), {}, fence);
      await fence.reached;
      await run(values("(2, '20240101')"));
      fence.release();
      await expect(stalled).rejects.toMatchObject({ kind: 'transient' });
      expect((await read('id')).flat()).toEqual(['2']);
    }),
  );
});

test.each([false, true])('a gateway that cuts results exports every row or none (limit fixed: %s)', async (isFixed) => {
  const gateway = await startKyuubiStandIn(sparkUrl(), { maxRows: 4, isFixed });
  const cutting = await createWarehouse({ url: gateway.url() }).open();
  const { run, read } = await createTable(databases.postgres, 'id int, dt date', "(99, '2024-01-05')");
  const outcome = await run("SELECT id, DATE '2024-01-05' AS dt FROM range(7)", {}, {}, cutting).catch(String);
  await cutting.close();
  await gateway.stop();

  expect(outcome).toEqual(isFixed ? expect.stringContaining('cut the result short after 4 rows') : { rows: 7 });
  expect((await read('id')).join()).toBe(isFixed ? '99' : '0,1,2,3,4,5,6');
});
