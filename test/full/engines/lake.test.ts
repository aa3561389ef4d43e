import { planTable } from '../../../planning/compaction/policy';
import { compactByOwnCommand } from '../../../warehouse/compaction/own-command';
import { sharedLakeSpark } from '../../support/servers/shared';
import { steps } from '../../warehouse/compaction/steps';
import { onDisk, scratchDatabase } from '../../warehouse/engines/scratch-database';

const db = scratchDatabase(async () => (await sharedLakeSpark()).url);
const { rows } = steps(db);
const targetFileSize = 2 ** 27;

/** Five files in each partition that the query writes to. */
async function fill(table: string, query: string) {
  await db.sql('SET spark.sql.files.maxRecordsPerFile=1', `INSERT INTO ${table} ${query}`);
  await db.sql('RESET spark.sql.files.maxRecordsPerFile');
}

async function compactsOnly(table: string, chosen: string[], expected: Record<string, number>) {
  const before = await rows(table);
  const counted = await db.count(table);
  expect(planTable(await db.describe(table), counted, { targetFileSize }).toCompact).toBe(counted.length);
  expect(counted.reduce((sum, { bytes }) => sum + bytes, 0)).toBe(dataBytes(await db.folder(table)));

  const result = await compactByOwnCommand(db.engine, db.session, { table, partitions: chosen, targetFileSize });
  expect(result).toMatchObject({
    skipped: [],
    compacted: chosen.map((name) => ({ name, files: 1, before: { files: 5 } })),
  });
  const after = await db.count(table);
  expect(Object.fromEntries(after.map(({ name, files }) => [name, files]))).toEqual(expected);
  expect(after.map(({ listing }, index) => listing !== counted[index]!.listing)).toEqual(
    after.map(({ files }) => files === 1),
  );
  expect(await rows(table)).toEqual(before);
}

function dataBytes(folder: string) {
  return onDisk(folder.includes('/lake/') ? `${folder}/data` : folder).bytes;
}

describe('Iceberg', () => {
  const name = (table: string) => `lake.${db.name}.${table}`;
  async function create(table: string, definition: string, select: string) {
    await db.sql(`CREATE NAMESPACE IF NOT EXISTS lake.${db.name}`, `CREATE TABLE ${name(table)} ${definition}`);
    for (const id of [1, 2, 3, 4, 5]) await db.sql(`INSERT INTO ${name(table)} SELECT ${id}, * FROM ${select}`);
  }

  test('hidden partitions, cut in UTC whatever the zone of the session', async () => {
    await db.sql("SET TIME ZONE 'Asia/Shanghai'");
    await create(
      'events',
      '(id INT, ts TIMESTAMP, kind STRING) USING iceberg PARTITIONED BY (months(ts), kind)',
      `VALUES (TIMESTAMP '2024-01-31 23:00:00Z', 'it\\'s/中'), (TIMESTAMP '2024-01-31 23:00:00Z', NULL),
              (TIMESTAMP '2024-02-01 01:00:00Z', 'it\\'s/中')`,
    );
    expect(await db.describe(name('events'))).toMatchObject({
      name: name('events'),
      format: 'iceberg',
      partitionColumns: [{ name: 'ts', type: 'timestamp', transform: 'months' }, { name: 'kind' }],
    });
    expect((await db.engine.explain(db.session, `SELECT * FROM ${name('events')}`)).reads).toEqual([name('events')]);
    const january = ['ts_month=2024-01/kind=it%27s%2F中', 'ts_month=2024-01/kind=__HIVE_DEFAULT_PARTITION__'];
    await compactsOnly(name('events'), january, {
      [january[0]!]: 1,
      [january[1]!]: 1,
      'ts_month=2024-02/kind=it%27s%2F中': 5,
    });
  });

  test('an unpartitioned table', async () => {
    await create('flat', '(id INT, s STRING) USING iceberg', "VALUES ('a')");
    await compactsOnly(name('flat'), [''], { '': 1 });
  });
});

describe('Delta', () => {
  test('a partitioned table', async () => {
    await db.sql('CREATE TABLE sales (dt DATE, id BIGINT, kind STRING) USING delta PARTITIONED BY (dt, kind)');
    await fill(
      'sales',
      "SELECT DATE '2024-01-01', id, kind FROM range(0, 5, 1, 1), VALUES ('a/b'), (NULL), ('z') k(kind)",
    );
    expect(await db.describe('sales')).toMatchObject({
      name: `${db.name}.sales`,
      format: 'delta',
      columns: [{ name: 'dt' }, { name: 'id' }, { name: 'kind' }],
    });
    expect((await db.engine.explain(db.session, 'SELECT * FROM sales')).reads).toEqual([`${db.name}.sales`]);
    const chosen = ['dt=2024-01-01/kind=a%2Fb', 'dt=2024-01-01/kind=__HIVE_DEFAULT_PARTITION__'];
    await compactsOnly('sales', chosen, { [chosen[0]!]: 1, [chosen[1]!]: 1, 'dt=2024-01-01/kind=z': 5 });
  });

  test('an unpartitioned table', async () => {
    await db.sql('CREATE TABLE flat (id BIGINT) USING delta');
    await fill('flat', 'SELECT id FROM range(0, 5, 1, 1)');
    await compactsOnly('flat', [''], { '': 1 });
  });
});
