import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { renderReport } from '../../../cli/report/page';
import { BEFORE, daily, monthly, useAside } from '../../aside/contract';
import { IN_WINDOW, OLD, SOURCE, TEXT, USING, useFixture } from '../../safety/fixture';
import { uniqueName } from '../../support/harness';
import { dataFiles } from '../../warehouse/engines/scratch-database';

const db = useFixture();
const { table: create, run, besides } = useAside(db, { definition: USING });
const keepOld = true;

test('a run that fails and is continued keeps its first copy, and a second run of the id is undone by itself', async () => {
  const [table, id] = [await create(...BEFORE), uniqueName('run')];
  await db.execute(`CREATE VIEW ${table}_alarm AS SELECT 1`);
  const failed = await run(monthly(table, 'id + 10'), { keepOld, checks: `SELECT 1 FROM ${table}_alarm` }, id);
  expect(failed.status).toBe('failed');
  await db.execute(`ALTER VIEW ${table}_alarm AS SELECT 1 WHERE false`);
  expect((await db.api().resume(id)).status).toBe('completed');
  const first = await db.content(table);
  const record = await run(monthly(table, 'id + 20'), { keepOld }, id);
  expect(renderReport(record)).toMatch(/6 rows before, 6 after/);

  const [older] = await db.api().kept({ id });
  await db.api().undo({ id });
  await db.api().undo({ id });
  expect(await db.content(table)).toEqual(first);
  await db.api().undo({ id, run: older?.run });
  expect(await db.content(table)).toEqual(BEFORE);
});

test('an unfinished run that was undone starts anew', async () => {
  const [table, id] = [await create(...BEFORE), uniqueName('run')];
  await run(monthly(table, "if(id = 5, raise_error('no'), id)"), { keepOld }, id);
  await db.api().undo({ id });

  await expect(db.api().resume(id)).rejects.toThrow(/has been undone/);
  await run(monthly(table), {}, id);
  expect(await db.content(table)).toEqual([OLD, ...SOURCE]);
});

test('text comes back byte for byte, even after a compaction of the new rows', async () => {
  await db.create('raw', TEXT, '20240130:97');
  const folder = join(await db.folderOf('raw'), 'dt=20240130');
  writeFileSync(dataFiles(folder)[0]!.replace(/part-[^/]*$/, 'z'), '98\x01not declared\nno number\n');
  const { id } = await run(`SET spark.sql.files.maxRecordsPerFile=1; ${daily('raw')}`, { keepOld, to: '20240130' });
  await db.execute("INSERT OVERWRITE raw PARTITION (dt='20240130') VALUES (3), (0)");

  expect((await db.api().undo({ id })).undone).toMatchObject([{ restored: 1, left: [] }]);
  expect(dataFiles(folder).map((file) => readFileSync(file, 'utf8'))).toEqual(['97\n98\x01not declared\nno number\n']);
});

test('files that hold more than the table declares stop the window before it writes', async () => {
  const table = await create(OLD);
  const folder = await db.folderOf(table);
  await db.execute(
    `INSERT OVERWRITE DIRECTORY '${folder}/dt=20240130' USING parquet SELECT 7 AS id, 'x' AS extra`,
    `MSCK REPAIR TABLE ${table}`,
  );
  const { windows } = await run(monthly(table), { keepOld, to: '20240130' });

  expect(windows[0]?.error).toMatch(/dt=20240130 could not be put back as it is.*extra/);
  expect(await db.content(table)).toEqual([OLD, '20240130:7']);
  expect(await besides(table)).toEqual([]);
});

test('appends to a table without partitions, and a partition that the script drops, are taken back', async () => {
  await db.create('flat', '(id INT, dt STRING) USING parquet', OLD);
  const table = await create(...BEFORE);
  const sql = `ALTER TABLE ${table} DROP IF EXISTS PARTITION (dt='\${bizdate}'); INSERT INTO flat SELECT * FROM src WHERE dt = '\${bizdate}'`;
  const { id, status } = await run(sql, { keepOld });
  expect([status, await db.content(table), await db.content('flat')]).toEqual(['completed', [OLD], [OLD, ...SOURCE]]);

  expect((await db.api().undo({ id })).warnings).toEqual([]);
  expect([await db.content(table), await db.content('flat')]).toEqual([BEFORE, [OLD]]);
});

test('what has expired goes with the next run that keeps rows of the table', async () => {
  const table = await create(...BEFORE);
  const brief = await run(monthly(table), { keepOld, keepFor: '1s', to: '20240130' });
  expect(await db.api().kept({ table })).toMatchObject([{ id: brief.id, partitions: 1 }]);
  const { id } = await run(monthly(table), { keepOld, to: '20240130' });

  expect(await db.api().kept({ table })).toMatchObject([{ id }]);
  await expect(db.api().undo({ id: brief.id })).rejects.toThrow(/Nothing is kept/);
});

test.each([
  [
    { keepOld },
    'DROP TABLE IF EXISTS made; CREATE TABLE made AS SELECT 1 AS id',
    /could not be undone: it creates, drops or alters/,
  ],
  [
    { stage: true },
    "ALTER TABLE @ DROP PARTITION (dt='${bizdate}'); INSERT INTO @ SELECT * FROM src WHERE dt = '${bizdate}'",
    /cannot be staged/,
  ],
  [{ stage: true, checks: 'SELECT 1 FROM @_view WHERE id < 0' }, daily('@'), /through a view/],
])('%j refuses what it cannot promise', async (options, sql, reason) => {
  const table = await create(OLD);
  await db.execute(`CREATE VIEW ${table}_view AS SELECT * FROM ${table}`);
  const named = JSON.parse(JSON.stringify({ ...options, sql }).replaceAll('@', table));

  expect(
    await db.refusal(named.sql, { ...named, ...(!sql.includes('$') && { from: undefined, to: undefined }) }),
  ).toMatch(reason);
});

test('staged writes to two tables meet their own settings, run their queries once, and are published together', async () => {
  const [a, b] = [await create(...BEFORE), await create(OLD)];
  const sql = `CREATE TEMPORARY VIEW today AS SELECT id FROM src WHERE dt = '\${bizdate}';
    INSERT OVERWRITE ${a} PARTITION (dt='\${bizdate}') SELECT CAST(rand() * 1000000 + 100 AS INT) * 2 FROM today;
    SET spark.sql.sources.partitionOverwriteMode=static;
    INSERT INTO ${b} PARTITION (dt='\${bizdate}') SELECT id FROM today;
    SELECT sum(id) FROM ${a} WHERE dt = '\${bizdate}'`;
  const { windows } = await run(sql, { stage: true, checks: `SELECT id FROM ${b} WHERE id = 5 AND ${IN_WINDOW}` });

  expect(windows.map(({ status }) => status)).toEqual(['done', 'done', 'failed']);
  expect(await db.content(b)).toEqual([OLD, ...SOURCE.slice(0, 4)]);
  expect(await db.rows(`SELECT sum(id) FROM ${a} WHERE dt >= '20240130' GROUP BY dt ORDER BY dt`)).toEqual(
    windows.slice(0, 2).map(({ results }) => results?.[0]?.rows[0]),
  );
});

test('a table that the run made is emptied again, with fused days and another spelling of dates', async () => {
  const sql = `CREATE TABLE IF NOT EXISTS born (id INT, dt DATE) USING parquet PARTITIONED BY (dt);
    INSERT OVERWRITE born PARTITION (dt = '\${date_start:yyyy-MM-dd}') SELECT id FROM src WHERE dt = '\${bizdate}'`;
  const { id } = await run(sql, { keepOld, concurrency: 2 });
  expect(await db.content('born')).toHaveLength(6);

  expect((await db.api().undo({ id })).undone).toMatchObject([{ removed: 3, left: [] }]);
  expect(await db.rows('SHOW PARTITIONS born')).toEqual([]);
});

test('a kept table that has been changed is never written back', async () => {
  const table = await create(...BEFORE);
  const { id } = await run(monthly(table), { keepOld, to: '20240130' });
  const [kept] = await besides(table);
  await db.execute(`INSERT INTO ${kept} SELECT * FROM ${kept}`);

  expect((await db.api().undo({ id })).error?.message).toMatch(/its copy of dt=20240130 has changed/);
  expect(await db.content(table)).toEqual([OLD, ...SOURCE.slice(0, 4)]);
});

test('the stage that a failed check left goes once corrected SQL has completed the run', async () => {
  const table = await create(OLD);
  const { id } = await run(monthly(table), {
    stage: true,
    checks: `SELECT 1 FROM ${table} WHERE id = 5 AND ${IN_WINDOW}`,
  });
  expect(await besides(table)).toHaveLength(1);
  // With a column list the window's stage has another name.
  await db
    .api()
    .resume(id, { sql: `INSERT OVERWRITE ${table} (dt, id) SELECT dt, id + 10 FROM src WHERE ${IN_WINDOW}` });

  expect([await besides(table), await db.content(table)]).toEqual([
    [],
    [OLD, ...SOURCE.slice(0, 4), '20240201:12', '20240201:15'],
  ]);
});
