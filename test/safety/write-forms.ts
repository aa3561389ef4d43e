// The ways to write a partitioned table, for every version of Spark.
import { cpSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { type Fixture, filesByPartition, IN_WINDOW, OLD, PARQUET, SOURCE, TEXT, USING } from './fixture';

const ROWS = `SELECT id, dt FROM src WHERE ${IN_WINDOW}`;
const DAY = "SELECT id FROM src WHERE dt = '${bizdate}'";
const LITERAL = "PARTITION (dt='${bizdate}')";
const STATIC = 'SET spark.sql.sources.partitionOverwriteMode=static;';
const STALE = '20240131:98';

const OVERWRITES = [
  ['dynamic_using', USING, `WITH a AS (${ROWS}) INSERT OVERWRITE TABLE @ PARTITION (dt) SELECT * FROM a`],
  ['static_mode', USING, `${STATIC} INSERT OVERWRITE TABLE @ WITH a AS (${ROWS}) SELECT * FROM a`],
  ['column_list', PARQUET, `${STATIC} INSERT OVERWRITE @ (dt, id) SELECT dt, id FROM src WHERE ${IN_WINDOW}`],
  ['by_name', USING, `INSERT OVERWRITE @ BY NAME SELECT dt, id FROM src WHERE ${IN_WINDOW}`],
  ['literal_stored', PARQUET, `INSERT OVERWRITE TABLE @ ${LITERAL} ${DAY}`],
  ['literal_using', USING, `${STATIC} INSERT OVERWRITE TABLE @ ${LITERAL} ${DAY}`],
];

export function writeForms(db: Fixture, { version = 4.1, remote = false } = {}) {
  // Before 3.1.1 windows take turns at a USING table, and older versions do not parse every form.
  const forms = OVERWRITES.filter(
    ([name]) =>
      (name !== 'by_name' || version >= 3.5) &&
      (name !== 'column_list' || version >= 3) &&
      (name !== 'static_mode' || version >= 3.3),
  );
  test.each(forms)('%s replaces its dates in parallel, with one file each', async (table, kind, sql) => {
    await db.create(table, kind, OLD, STALE);
    const record = await db.complete(sql.replace('@', table));

    expect(await db.content(table)).toEqual([OLD, ...SOURCE]);
    expect(filesByPartition(record)).toEqual([1, 1, 1]);
    expect(record.warnings.join()).not.toMatch(version < 3 && kind === USING ? /guard/ : /one at a time|guard/);
  });

  test('a multi-insert fills a dynamic and a mixed partition spec', async () => {
    await db.create('multi_a', TEXT, OLD);
    await db.create('multi_b', '(id INT, kind STRING, dt STRING) USING parquet PARTITIONED BY (kind, dt)');
    await db.execute("INSERT INTO multi_b VALUES (99, 'x', '20231231'), (98, 'y', '20240131')");
    await db.complete(`FROM src
      INSERT OVERWRITE TABLE multi_a PARTITION (dt) SELECT id, dt WHERE ${IN_WINDOW}
      INSERT OVERWRITE TABLE multi_b PARTITION (kind='x', dt) SELECT id, dt WHERE ${IN_WINDOW}`);

    expect(await db.content('multi_a')).toEqual([OLD, ...SOURCE]);
    expect(await db.content('multi_b')).toEqual([OLD, STALE, ...SOURCE].sort());
  });

  test('literal overwrites without rows empty their partitions, all at once', async () => {
    await db.create('emptied', USING, OLD, '20240130:97', STALE, '20240201:96');
    await db.complete(`INSERT OVERWRITE TABLE emptied ${LITERAL} ${DAY} AND id < 0`, { allowEmpty: true });

    expect(await db.content('emptied')).toEqual([OLD]);
  });

  test('a literal overwrite can be followed by another statement', async () => {
    await db.create('followed', PARQUET, OLD, STALE);
    await db.complete(`INSERT OVERWRITE TABLE followed ${LITERAL} ${DAY};\nSELECT 1`);

    expect(await db.content('followed')).toEqual([OLD, ...SOURCE]);
  });

  test("a scratch table is replaced whole, whatever the session's opening settings", async () => {
    await db.execute('CREATE TABLE scratch (id INT, kind STRING) USING parquet PARTITIONED BY (kind)');
    await db.create('from_scratch', TEXT);
    await db.complete(
      `INSERT OVERWRITE TABLE scratch PARTITION (kind) SELECT id, concat('k', id) FROM src WHERE dt = '\${bizdate}';
       INSERT OVERWRITE TABLE from_scratch ${LITERAL} SELECT id FROM scratch`,
    );

    expect(await db.content('from_scratch')).toEqual(SOURCE);
  });

  test('a table that forces static mode keeps its other partitions', async () => {
    await db.create('forced', `${USING} OPTIONS (partitionOverwriteMode 'static')`, OLD);
    expect(await db.refusal(`INSERT OVERWRITE TABLE forced ${ROWS}`)).toMatch(/would delete its other partitions/);
    await db.complete(`INSERT OVERWRITE TABLE forced ${LITERAL} ${DAY}`);

    expect(await db.content('forced')).toEqual([OLD, ...SOURCE]);
  });

  test('appends to a STORED AS table run in parallel, and only into an empty range', async () => {
    await db.create('appended', PARQUET, OLD);
    const sql = `INSERT INTO appended PARTITION (dt) ${ROWS}`;
    expect((await db.complete(sql)).warnings).toEqual([]);

    expect(await db.refusal(sql)).toMatch(/already has rows in this range.*--allow-append/);
    expect(await db.content('appended')).toEqual([OLD, ...SOURCE]);
  });

  if (!remote)
    test('what a killed write left in _temporary is never committed', async () => {
      const plant = async (table: string) => {
        await db.create(table, USING, OLD);
        const folder = await db.folderOf(table);
        const file = readdirSync(join(folder, 'dt=20231231')).find((name) => name.startsWith('part-'))!;
        const task = join(folder, '_temporary/0/task_202401010000_0001_m_000000/dt=20240130');
        mkdirSync(task, { recursive: true });
        cpSync(join(folder, 'dt=20231231', file), join(task, file));
      };
      await Promise.all([plant('unprotected'), plant('protected'), plant('after_reset')]);
      await db.execute('INSERT INTO unprotected SELECT * FROM src');
      await db.complete(`INSERT INTO protected ${ROWS}`);
      await db.complete(`RESET; INSERT INTO after_reset ${ROWS}`);

      expect(await db.content('unprotected')).toContain('20240130:99');
      expect(await db.content('protected')).toEqual([OLD, ...SOURCE]);
      expect(await db.content('after_reset')).toEqual([OLD, ...SOURCE]);
    });

  test('the guard fails a window before its commit, and names the value', async () => {
    await db.create('spilled', USING, OLD, STALE);
    const { windows } = await db.run(
      `INSERT OVERWRITE TABLE spilled SELECT id, CASE id WHEN 1 THEN '20231231' WHEN 2 THEN NULL ELSE dt END FROM src WHERE ${IN_WINDOW}`,
    );

    expect(windows.map(({ error }) => error)).toEqual([
      expect.stringContaining('dt=20231231 is outside the window 2024-01-30..2024-01-31'),
      expect.stringContaining('dt=NULL is outside the window 2024-02-01'),
    ]);
    expect(await db.content('spilled')).toEqual([OLD, STALE]);
  });

  test('without adaptive execution, rows are counted and spread over buckets', async () => {
    await db.create('bucketed', USING);
    const sql = `SET spark.sql.adaptive.enabled=false; WITH a AS (${ROWS}) INSERT OVERWRITE TABLE bucketed SELECT * FROM a`;
    expect(filesByPartition(await db.complete(sql))).toEqual([1, 1, 1]);
    expect(await db.content('bucketed')).toEqual(SOURCE);

    const many = "SELECT CAST(id AS INT), '${bizdate}' FROM range(0, 200, 1, 1)";
    const split = await db.complete(`SET spark.sql.adaptive.enabled=false; INSERT OVERWRITE TABLE bucketed ${many}`, {
      to: '20240130',
      rowsPerFile: 50,
    });
    expect([2, 3, 4]).toContain(filesByPartition(split)[0]);
    expect(await db.rows("SELECT count(*), sum(id) FROM bucketed WHERE dt = '20240130'")).toEqual([[200, 19900]]);
  });

  test("a script's own DISTRIBUTE BY and SORT BY decide the files and their order", async () => {
    await db.create('sorted', USING);
    const record = await db.complete(`INSERT OVERWRITE TABLE sorted ${ROWS} DISTRIBUTE BY dt SORT BY dt, id DESC`);

    expect(filesByPartition(record)).toEqual([1, 1, 1]);
    expect(await db.rows("SELECT id FROM sorted WHERE dt = '20240130'")).toEqual([[3], [0]]);
  });
}
