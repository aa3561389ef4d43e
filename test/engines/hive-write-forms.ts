// The ways to write a partitioned table, for every version of Hive.
import { type Fixture, filesByPartition, IN_WINDOW, OLD, PARQUET, SOURCE } from '../safety/fixture';

export function hiveWriteForms(db: Fixture): void {
  test('a script that creates its table and distributes its own rows is guarded and counted', async () => {
    const sql = `CREATE TABLE IF NOT EXISTS made ${PARQUET};
    CREATE TEMPORARY TABLE staged (id INT, dt STRING);
    INSERT INTO staged SELECT * FROM src WHERE ${IN_WINDOW};
    INSERT OVERWRITE TABLE made PARTITION (dt) SELECT -id * -1, s.dt FROM staged s DISTRIBUTE BY dt`;
    expect((await db.plan(sql)).windows[0]?.statements.at(-1)).toContain('Window guard');
    const record = await db.complete(sql);

    expect(record.warnings.filter((warning) => !warning.includes('Hive locks'))).toEqual([]);
    expect(filesByPartition(record)).toEqual([1, 1, 1]);
    expect(record.windows[0]?.commitMs).toBeGreaterThan(0);
    expect(await db.content('made')).toEqual(SOURCE);
  });

  test('the guard fails a window before its commit, and names the value', async () => {
    await db.create('spilled', PARQUET, OLD);
    const { windows } = await db.run(
      "WITH a AS (SELECT * FROM src WHERE dt <= '${date_end}') INSERT OVERWRITE TABLE spilled PARTITION (dt) SELECT * FROM a",
      { window: 'month' },
    );

    expect(windows.map(({ status }) => status)).toEqual(['done', 'failed']);
    expect(windows[1]?.error).toMatch(/dt=2024013\d is outside the window 2024-02-01/);
    expect(await db.content('spilled')).toEqual([OLD, ...SOURCE.slice(0, 4)]);
  });

  test('literal appends run in parallel, and only into an empty range', async () => {
    await db.create('appended', PARQUET);
    const sql = "INSERT INTO appended PARTITION (dt='${bizdate}') SELECT id FROM src WHERE dt = '${bizdate}'";
    await db.complete(sql, { to: '20240131' });

    expect(await db.refusal(sql)).toMatch(/already has rows/);
    expect(await db.content('appended')).toEqual(SOURCE.slice(0, 4));
  });

  test('diff sees through a temporary table, and past noise, nulls and maps', async () => {
    const rows = (x: string) => `SELECT id, if(id = 0, NULL, ${x}) AS x, map('k', id) AS m, dt FROM src`;
    await db.execute(
      'CREATE TABLE noisy (id INT, x DOUBLE, m MAP<STRING, INT>) PARTITIONED BY (dt STRING) STORED AS ORC',
      `INSERT INTO noisy PARTITION (dt) ${rows('CAST(0.3 AS DOUBLE)')}`,
    );
    const sql = `CREATE TEMPORARY TABLE fresh AS ${rows('if(id = 5, 9, CAST(0.1 AS DOUBLE) + CAST(0.2 AS DOUBLE))')} WHERE ${IN_WINDOW};
      INSERT OVERWRITE TABLE noisy PARTITION (dt) SELECT id, x, m, dt FROM fresh`;
    const { tables, windows } = await db
      .api()
      .diff({ sql, from: '20240130', to: '20240201', window: '3d', retries: 0 });

    expect([windows[0]?.error, tables]).toMatchObject([
      undefined,
      [{ before: 6, after: 6, added: 1, removed: 1, columns: ['x'] }],
    ]);
  });

  test('inspection catches a typo, and sees the target behind a view', async () => {
    await db.create('totals', PARQUET);
    await db.execute('CREATE VIEW so_far AS SELECT * FROM totals');
    const write = 'INSERT OVERWRITE TABLE totals PARTITION (dt) SELECT';

    await expect(db.plan(`${write} idd, dt FROM src WHERE ${IN_WINDOW}`)).rejects.toThrow(/main:1: .*idd/);
    expect((await db.plan(`${write} id, '\${date_end}' FROM so_far WHERE dt < '\${date_start}'`)).steps[0]?.order).toBe(
      'sequential',
    );
  });
}
