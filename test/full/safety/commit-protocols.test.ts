// Spark 3.5.5's cloud protocol appends where a dynamic overwrite should replace.
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createBackfill } from '../../../index';
import { IN_WINDOW, OLD, PARQUET, SOURCE, TEXT, USING, useFixture } from '../../safety/fixture';
import { CLOUD_PROTOCOL, cloudJars } from '../../support/servers/engines';
import { startSpark } from '../../support/servers/spark';
import { temporalAddress } from '../../support/shared-servers';

const PROTOCOL = 'spark.sql.sources.commitProtocolClass';
const CLOUD = 'org.apache.spark.internal.io.cloud.PathOutputCommitProtocol';
const ROWS = `SELECT id, dt FROM src WHERE ${IN_WINDOW}`;
const LITERAL = "PARTITION (dt='${bizdate}') SELECT id FROM src WHERE dt = '${bizdate}'";
const STALE = '20240131:98';
const FELL_BACK = expect.stringMatching(
  /written by Spark's own committer.*commitProtocolClass=\S+PathOutputCommitProtocol.*a dynamic overwrite left old rows/,
);

const otherStore = mkdtempSync(join(tmpdir(), 'other-store-'));
let server: Awaited<ReturnType<typeof startSpark>>;
const db = useFixture(async () => {
  server = await startSpark({
    version: '3.5.5',
    jars: await cloudJars(),
    conf: {
      ...CLOUD_PROTOCOL,
      'spark.hadoop.fs.viewfs.mounttable.other.link./data': `file://${otherStore}`,
    },
  });
  return server.url;
});
afterAll(async () => {
  await server?.stop();
  rmSync(otherStore, { recursive: true, force: true });
});
afterEach(async () => {
  const folders = readdirSync(join(server.dir, 'spark-warehouse', `${db.database}.db`));
  expect([...folders, ...(await db.rows('SHOW TABLES')).flat()].join()).not.toMatch(/trial|__compact/);
});

test.each([
  ['dynamic_using', USING, ROWS],
  ['literal_using', USING, LITERAL],
  ['dynamic_stored', PARQUET, ROWS],
])('%s replaces its dates', async (table, kind, rest) => {
  await db.create(table, kind, OLD, STALE);
  const { warnings } = await db.complete(`INSERT OVERWRITE ${table} ${rest}`);

  expect(await db.content(table)).toEqual([OLD, ...SOURCE]);
  expect(warnings).toEqual([FELL_BACK]);
});

test.each([
  ['appended', USING, `INSERT INTO appended ${ROWS}`, {}],
  ['as_written', USING, `INSERT OVERWRITE as_written ${LITERAL}`, { asWritten: true }],
  ['by_hive', TEXT, `INSERT OVERWRITE by_hive ${ROWS}`, {}],
  [
    'unknown_but_right',
    USING,
    `SET ${PROTOCOL}=org.apache.spark.internal.io.HadoopMapReduceCommitProtocol;
     SET spark.sql.parquet.output.committer.class=org.apache.parquet.hadoop.ParquetOutputCommitter;
     INSERT OVERWRITE unknown_but_right ${ROWS}`,
    {},
  ],
])('%s keeps the protocol, which is right for it', async (table, kind, sql, options) => {
  await db.create(table, kind, OLD);
  const { warnings } = await db.complete(sql, options);

  expect(await db.content(table)).toEqual([OLD, ...SOURCE]);
  expect(warnings.join()).not.toMatch(/committer/);
});

test('a literal overwrite of text in a STORED AS table, which is sent as a dynamic one, replaces its dates', async () => {
  await db.execute(
    'CREATE TABLE worded (id STRING) PARTITIONED BY (dt STRING) STORED AS PARQUET',
    "INSERT INTO worded VALUES ('98', '20240131')",
  );
  const { warnings } = await db.complete(
    `INSERT OVERWRITE worded ${LITERAL.replace('SELECT id', 'SELECT CAST(id AS STRING)')}`,
  );

  expect(await db.content('worded')).toEqual(SOURCE);
  expect(warnings).toEqual([FELL_BACK]);
});

test('a script that brings the protocol back is refused', async () => {
  await db.create('insisted', USING, STALE);

  expect(await db.refusal(`RESET;\nINSERT OVERWRITE insisted ${ROWS}`)).toMatch(
    /:2: \w+.insisted cannot be written safely. Under spark.sql.sources.commitProtocolClass=.*RESET/,
  );
  expect(await db.content('insisted')).toEqual([STALE]);
});

test('a table in another store has its trial there', async () => {
  mkdirSync(join(otherStore, 'far'));
  await db.create('far', `${USING} LOCATION 'viewfs://other/data/far'`, OLD, STALE);
  const { warnings } = await db.complete(`INSERT OVERWRITE far ${ROWS}`);

  expect(await db.content('far')).toEqual([OLD, ...SOURCE]);
  expect(warnings).toEqual([FELL_BACK]);
  expect(readdirSync(join(otherStore, 'far')).join()).not.toMatch(/trial/);
});

test('plan and doctor name the protocol', async () => {
  await db.create('planned', USING);
  const backfill = createBackfill({ address: temporalAddress(), url: db.url() });
  const checks = await backfill.doctor().finally(backfill.close);

  expect((await db.plan(`INSERT OVERWRITE planned ${ROWS}`)).warnings).toEqual([expect.stringContaining(CLOUD)]);
  expect(JSON.stringify(checks)).toContain(CLOUD);
});

test.each(['parquet', 'json'])('compaction of %s neither doubles nor loses a row', async (format) => {
  const table = `small_${format}`;
  await db.create(table, USING.replace('parquet', format));
  await db.execute(`INSERT INTO ${table} SELECT CAST(id AS INT), '20240130' FROM range(0, 6, 1, 6)`);
  const before = await db.content(table);

  await expect(db.api().compact({ table, conf: { [PROTOCOL]: CLOUD } })).rejects.toThrow(/commitProtocolClass/);
  const record = await db.api().compact({ table });

  expect(record).toMatchObject({ status: 'completed', warnings: [FELL_BACK], tables: [{ files: 1 }] });
  expect(await db.content(table)).toEqual(before);
});
