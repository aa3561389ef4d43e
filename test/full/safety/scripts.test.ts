// Ordinary scripts, and the mistakes in them that would cost rows.
import { filesByPartition, IN_WINDOW, OLD, PARQUET, SOURCE, TEXT, USING, useFixture } from '../../safety/fixture';

const db = useFixture();
const ROWS = `SELECT id, dt FROM src WHERE ${IN_WINDOW}`;
const DATE = "to_date(dt, 'yyyyMMdd')";

test('a script may create its database and table, use a view, and end in upkeep', async () => {
  const made = `${db.database}_made`;
  const record = await db.complete(`
    CREATE DATABASE IF NOT EXISTS ${made};
    USE ${made.toUpperCase()};
    CREATE TABLE IF NOT EXISTS Sales (ID INT COMMENT 'a, b') PARTITIONED BY (DT STRING) STORED AS ORC;
    DROP VIEW IF EXISTS Recent;
    CREATE TEMPORARY VIEW Recent AS SELECT * FROM ${db.database}.SRC WHERE DT BETWEEN 'DATE_START' AND 'DATE_END';
    INSERT OVERWRITE TABLE SALES PARTITION (DT) SELECT ID, DT FROM RECENT;
    ANALYZE TABLE SALES COMPUTE STATISTICS NOSCAN;
    MSCK REPAIR TABLE SALES`);

  expect(record.warnings).toEqual([]);
  expect(await db.content(`${made}.sales`)).toEqual(SOURCE);
});

test.each([
  ['idd', 'INSERT OVERWRITE typo SELECT idd, dt FROM src'],
  ['srcc', 'INSERT OVERWRITE typo SELECT id, dt FROM srcc'],
  ['typoo', 'INSERT OVERWRITE typoo SELECT id, dt FROM src'],
])('the typo %s is caught before anything runs, though the target does not exist yet', async (typo, insert) => {
  const refusal = await db.refusal(`CREATE TABLE IF NOT EXISTS typo ${USING};\n${insert} WHERE ${IN_WINDOW}`);

  expect(refusal).toMatch(new RegExp(`^main:2: .*\`${typo}\``));
  expect(await db.rows("SHOW TABLES LIKE 'typo'")).toEqual([]);
});

test.each([
  `SELECT id,\n  idd\nFROM src WHERE ${IN_WINDOW}`,
  `CREATE TABLE never_\${window_id} USING parquet AS\nSELECT idd\nFROM src WHERE ${IN_WINDOW}`,
])('a typo is named by its own line of the script: %j', async (sql) => {
  expect(await db.refusal(`-- A note\n${sql}`)).toMatch(/^main:3: .*`idd`.*\]\.?\nNothing was written/);
});

test.each([
  ['by_date', 'dt DATE', DATE, "date_format(dt, 'yyyyMMdd')"],
  ['by_int', 'dt INT', 'CAST(dt AS INT)', 'dt'],
  ['by_hour', 'dt STRING, hour STRING', `string(${DATE}), '07'`, "replace(dt, '-')"],
  [
    'by_levels',
    'year INT, month INT, day INT',
    `year(${DATE}), month(${DATE}), day(${DATE})`,
    'year * 10000 + month * 100 + day',
  ],
])('the guard finds the date of %s', async (table, columns, values, date) => {
  await db.create(table, `(id INT) PARTITIONED BY (${columns}) STORED AS PARQUET`);
  // February's window also takes January's rows.
  const { windows } = await db.run(
    `INSERT OVERWRITE ${table} SELECT id, ${values} FROM src WHERE dt <= '\${date_end}'`,
    {
      window: 'month',
    },
  );

  expect(windows.map(({ status }) => status)).toEqual(['done', 'failed']);
  expect(windows[1]?.error).toMatch(/Window guard: \w+=2024.* is outside the window 2024-02-01/);
  expect(windows[1]?.statement?.sql).toBe(
    `INSERT OVERWRITE ${table} SELECT id, ${values} FROM src WHERE dt <= '20240201'`,
  );
  expect(await db.content(table, date)).toEqual(SOURCE.slice(0, 4));
});

test('--date-offset moves the guard, and --no-guard removes it', async () => {
  await db.create('shifted', USING);
  const sql = `INSERT OVERWRITE shifted SELECT id, date_format(${DATE} + 1, 'yyyyMMdd') FROM src WHERE ${IN_WINDOW}`;
  await db.complete(sql, { to: '20240131', dateOffset: '1d' });
  await db.complete(sql, { from: '20240201', noGuard: true });

  expect(await db.content('shifted', `date_format(${DATE} - 1, 'yyyyMMdd')`)).toEqual(SOURCE);
});

test('an unpartitioned table is overwritten by several windows only when that is allowed', async () => {
  await db.create('flat', '(id INT, dt STRING) USING parquet', OLD);
  const sql = `INSERT OVERWRITE flat ${ROWS}; SELECT count(*) FROM flat`;
  expect(await db.refusal(sql)).toMatch(/has no partitions.*--allow-overwrite/);
  await db.complete(sql, { allowOverwrite: true });

  expect(await db.content('flat')).toEqual(SOURCE.slice(4));
});

test('a month partition is neither shared by windows nor replaced by part of a month', async () => {
  await db.create('monthly', '(id INT, month STRING) USING parquet PARTITIONED BY (month)');
  const sql = `INSERT OVERWRITE monthly SELECT id, substr(dt, 1, 6) FROM src WHERE ${IN_WINDOW}`;
  await db.complete(sql, { from: '20240101', to: '20240229' });

  expect(await db.refusal(sql, { window: 'day' })).toMatch(/Use --window month/);
  expect(await db.refusal(sql, { from: '20240131' })).toMatch(/month=202401 with part of a month/);
  expect(await db.content('monthly', 'month')).toEqual(SOURCE.map((row) => row.replace(/\d\d:/, ':')).sort());
});

test('an append may meet old rows that the script clears, or with --allow-append', async () => {
  await db.create('cleared', TEXT, OLD, '20240131:98');
  const append = "INSERT INTO cleared PARTITION (dt='${bizdate}') SELECT id FROM src WHERE dt = '${bizdate}'";
  await db.complete(`ALTER TABLE cleared DROP IF EXISTS PARTITION (dt='\${bizdate}'); ${append}`, { to: '20240131' });
  await db.complete(append, { to: '20240130', allowAppend: true });

  expect(await db.content('cleared')).toEqual([OLD, ...SOURCE.slice(0, 2), ...SOURCE.slice(0, 4)].sort());
});

test('an append that has committed is not sent again when a later statement fails', async () => {
  await db.create('once', TEXT);
  const sql = `INSERT INTO once ${ROWS}; INSERT INTO once SELECT id, raise_error('no') FROM src WHERE ${IN_WINDOW}`;
  const { id, windows } = await db.run(sql, { to: '20240131', retries: 2 });
  expect(windows).toMatchObject([{ status: 'unknown', attempts: 1 }]);

  expect((await db.api().resume(id)).windows).toMatchObject([{ status: 'unknown' }]);
  expect(await db.content('once')).toEqual(SOURCE.slice(0, 4));
});

test.each([
  ['tmp_stage', /one at a time.*tmp_stage_\$\{window_id\}/],
  ['tmp_${window_id}', /^$/],
])('the scratch table %s gives the rows of a serial run', async (scratch, warning) => {
  const table = `from_${scratch.replace(/\W/g, '')}`;
  await db.create(table, USING);
  const record = await db.complete(`DROP TABLE IF EXISTS ${scratch};
    CREATE TABLE ${scratch} USING parquet AS ${ROWS};
    INSERT OVERWRITE ${table} SELECT * FROM ${scratch};
    DROP TABLE ${scratch}`);

  expect(record.warnings.join()).toMatch(warning);
  expect(await db.content(table)).toEqual(SOURCE);
});

test('a partitioned scratch table keeps nothing of the window before', async () => {
  await db.create('by_kind', '(id INT, kind INT) USING parquet PARTITIONED BY (kind)');
  await db.create('from_kinds', USING, OLD);
  await db.complete(
    `INSERT OVERWRITE by_kind SELECT id, id % 3 FROM src WHERE dt = '\${bizdate}';
    INSERT OVERWRITE from_kinds SELECT id, '\${bizdate}' FROM by_kind`,
    { to: '20240131' },
  );

  expect(await db.content('from_kinds')).toEqual([OLD, ...SOURCE.slice(0, 4)]);
});

test.each([
  ['totals', PARQUET, 'totals'],
  ['viewed', USING, 'viewed_view'],
])('running totals in %s are built oldest first', async (table, kind, read) => {
  await db.create(table, kind, '20240129:100');
  await db.execute(`CREATE VIEW ${table}_view AS SELECT * FROM ${table}`);
  await db.complete(
    `INSERT OVERWRITE ${table} PARTITION (dt='\${bizdate}') SELECT CAST(sum(id) AS INT) FROM (
      SELECT id FROM src WHERE dt = '\${bizdate}' UNION ALL SELECT id FROM ${read} WHERE dt = '\${yyyymmdd-1}') both`,
    { reverse: true },
  );

  expect(await db.content(table)).toEqual(['20240129:100', '20240130:103', '20240131:108', '20240201:115']);
});

test('a date in another format than its column is refused, and < date_end is warned of', async () => {
  await db.create('dashed', USING);
  await db.create('from_dashed', USING);
  await db.execute("INSERT INTO dashed VALUES (1, '2024-01-30'), (2, '2024-01-31')");
  const sql = "INSERT OVERWRITE from_dashed SELECT * FROM dashed WHERE dt >= 'date_start' AND dt < 'date_end'";
  expect(await db.refusal(sql)).toMatch(/Pass --date-format yyyy-MM-dd/);
  const { warnings } = await db.complete(sql, { to: '20240131', dateFormat: 'yyyy-MM-dd' });

  expect(warnings.join('\n')).toMatch(/leaves out the last day.*date_end_exclusive/);
  expect(await db.content('from_dashed')).toEqual(['2024-01-30:1']);
});

test('what a run leaves unwritten is named, and a run without any row fails', async () => {
  await db.create('sparse', USING, '20240131:98');
  const { warnings } = await db.complete(`INSERT OVERWRITE sparse ${ROWS} AND dt = '20240130'`);
  const empty = await db.run(`INSERT OVERWRITE sparse ${ROWS} AND id < 0`, { to: '20240130' });

  expect(warnings).toEqual([
    expect.stringMatching(/No row was written to .*sparse for 2024-02-01/),
    expect.stringMatching(/has no partition for 2024-02-01/),
    expect.stringMatching(/keeps its old rows in dt=20240131/),
  ]);
  expect(empty).toMatchObject({ status: 'failed', error: { message: expect.stringContaining('--allow-empty') } });
  expect(await db.content('sparse')).toEqual([...SOURCE.slice(0, 2), '20240131:98']);
});

test('--only missing fills the dates that the table lacks, and then has nothing to do', async () => {
  await db.create('gappy', USING, '20240131:98');
  const sql = `INSERT OVERWRITE gappy ${ROWS}`;
  const { windows } = await db.complete(sql, { only: 'missing' });

  expect(windows.map(({ from, to }) => `${from} ${to}`)).toEqual(['2024-01-30 2024-01-30', '2024-02-01 2024-02-01']);
  expect((await db.complete(sql, { only: 'missing' })).windows).toEqual([]);
  expect(await db.content('gappy')).toEqual([...SOURCE.slice(0, 2), '20240131:98', ...SOURCE.slice(4)]);
});

test('a write that is not understood runs as written, one window at a time', async () => {
  await db.create('opaque', USING, OLD);
  const record = await db.complete(`INSERT OVERWRITE IDENTIFIER('opa' || 'que') ${ROWS}`);

  expect(record.warnings.join()).toMatch(/as written, one window at a time/);
  expect(await db.content('opaque')).toEqual([OLD, ...SOURCE]);
});

test('a cached table does not pass for one that got no rows', async () => {
  await db.create('cached', USING, '20240130:98');
  await db.execute('CACHE TABLE cached');
  const sql = "INSERT OVERWRITE cached PARTITION (dt='${bizdate}') SELECT id FROM src WHERE dt = '${bizdate}'";
  const record = await db.complete(sql, { to: '20240130' }).finally(() => db.execute('UNCACHE TABLE cached'));

  expect(filesByPartition(record)).toEqual([1]);
  expect(await db.content('cached')).toEqual(SOURCE.slice(0, 2));
});

test('a Hive ACID table is refused', async () => {
  await db.create(
    'acid',
    "(id INT) PARTITIONED BY (dt STRING) CLUSTERED BY (id) INTO 1 BUCKETS STORED AS ORC TBLPROPERTIES ('transactional'='true')",
  );

  expect(await db.refusal(`INSERT OVERWRITE acid ${ROWS}`)).toMatch(/Hive ACID table.*Hive's own server/);
});

test('audit lines take turns, while the statements before them run side by side', async () => {
  await db.create('audited', USING);
  await db.execute('CREATE TABLE audit_log (day STRING) USING parquet');
  const record = await db.complete(`
    INSERT OVERWRITE audited PARTITION (dt = '\${bizdate}') SELECT id FROM src WHERE dt = '\${bizdate}';
    INSERT INTO audit_log VALUES ('\${bizdate}')`);

  const attempts = record.windows.map(({ timeline }) => timeline![0]!);
  const [starts, ends] = [attempts.map(({ startedAt }) => startedAt), attempts.map(({ endedAt }) => endedAt!)];
  expect(starts.sort().at(-1)! < ends.sort()[0]!).toBe(true);
  expect(await db.content('audited')).toEqual(SOURCE);
  expect(await db.rows('SELECT day FROM audit_log ORDER BY day')).toEqual([['20240130'], ['20240131'], ['20240201']]);
});
