import { readdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { NativeConnection, Worker } from '@temporalio/worker';
import { planCompactionActivity } from '../../activities/compaction/plan-batches';
import { createActivities } from '../../activities/create';
import { stageBatch } from '../../warehouse/compaction/stage';
import { swapBatch } from '../../warehouse/compaction/swap';
import { createWarehouse } from '../../warehouse/connect';
import { detectEngine } from '../../warehouse/engines/detect';
import { withSession } from '../../warehouse/with-session';
import { dependenciesOf } from '../../workers/dependencies';
import { WORKFLOW_BUNDLE } from '../../workers/options';
import { useTemporal } from '../recovery/support';
import { backfillCommand } from '../support/command';
import { useHarness } from '../support/harness';
import { temporalAddress } from '../support/shared-servers';

const harness = useHarness();
const temporal = useTemporal();

// Six tasks, each with rows of all three days, and each row twice.
const SOURCE = `SELECT id DIV 6 AS id, concat('2024010', id % 3 + 1) AS day FROM range(0, 72, 1, 6)`;
const contents = (table: string) => harness.rows(`SELECT * FROM ${table} ORDER BY 1, 2`);
const stagingTables = () => harness.rows("SHOW TABLES LIKE '*__compact_*'");

async function emptyTable(name: string): Promise<void> {
  await harness.execute(`CREATE TABLE ${name} (id BIGINT) PARTITIONED BY (dt STRING) STORED AS PARQUET`);
}

async function fragmented(name: string): Promise<unknown[][]> {
  await emptyTable(name);
  await harness.execute(`INSERT OVERWRITE TABLE ${name} PARTITION (dt) ${SOURCE}`);
  return contents(name);
}

async function folderOf(table: string): Promise<string> {
  const location = (await harness.rows(`DESCRIBE FORMATTED ${table}`)).find(([key]) => key === 'Location');
  return fileURLToPath(String(location?.[1]));
}

const filesIn = (folder: string) => readdirSync(folder).filter((name) => !/^[._]/.test(name)).length;

test('the command compacts the dates that it is given, and no row changes', async () => {
  const rows = await fragmented('small');
  const flags = ['--from', '20240101', '--to', '20240102', '-u', harness.url(), '--json'];

  const planned = (await backfillCommand(['compact', 'small', '--dry-run', ...flags])).json();
  expect(planned.tables).toMatchObject([{ files: 12, toCompact: 2 }]);

  const { code, json } = await backfillCommand(['compact', 'small', ...flags]);
  expect(json()).toMatchObject({ status: 'completed', tables: [{ files: 2, toCompact: 0, before: { files: 12 } }] });
  expect(code).toBe(0);
  const folder = await folderOf('small');
  expect(['1', '2', '3'].map((day) => filesIn(`${folder}/dt=2024010${day}`))).toEqual([1, 1, 6]);
  expect(await contents('small')).toEqual(rows);
  expect(await stagingTables()).toEqual([]);
});

test('a swap that died after deleting a partition is finished from its staging table', async () => {
  const rows = await fragmented('torn');
  const table = `${harness.database}.torn`;
  await withSession(createWarehouse({ url: harness.url() }), {}, async (session) => {
    const engine = await detectEngine(session);
    const { staging } = await stageBatch(engine, session, {
      table,
      partitions: ['dt=20240101'],
      targetFileSize: 2 ** 27,
      id: 'dead',
    });
    await swapBatch(engine, session, staging!);
  });
  rmSync(`${await folderOf('torn')}/dt=20240101`, { recursive: true });

  const record = await harness.api().compact({ table });

  expect(record).toMatchObject({ status: 'completed', tables: [{ files: 3 }] });
  expect(await contents('torn')).toEqual(rows);
  expect(await stagingTables()).toEqual([]);
});

test('a run reports the plan, and carries it out with compact', async () => {
  await emptyTable('unshaped');
  const sql = `INSERT OVERWRITE TABLE unshaped PARTITION (dt) SELECT * FROM (${SOURCE}) WHERE day BETWEEN 'date_start' AND 'date_end'`;
  const input = { sql, from: '20240101', to: '20240103', asWritten: true };

  const [reported] = (await harness.run(input)).tables;
  expect(reported?.partitions[0]).toMatchObject({ name: 'dt=20240101', files: 6, targetFiles: 1, action: 'compact' });
  const rows = await contents('unshaped');

  const record = await harness.run({ ...input, compact: true });
  expect(record).toMatchObject({ status: 'completed', tables: [{ files: 3, before: { files: 18 } }] });
  expect(await contents('unshaped')).toEqual(rows);
});

test('a table that does not exist is refused', async () => {
  await expect(harness.api().compact({ table: 'absent' })).rejects.toMatchObject({ code: 'not-found', exitCode: 2 });
});

test('a compaction of more batches than one execution takes goes on in the next', async () => {
  const rows = await fragmented('long');
  const [taskQueue, dependencies] = [
    `${harness.taskQueue}-short`,
    dependenciesOf({ warehouse: { url: harness.url() } }),
  ];
  const connection = await NativeConnection.connect({ address: temporalAddress() });
  const backfillPlanCompaction = planCompactionActivity(dependencies, { batches: 1, partitions: 2, bytes: Infinity });
  const activities = { ...createActivities(dependencies), backfillPlanCompaction };
  const worker = await Worker.create({
    connection,
    taskQueue,
    activities,
    workflowBundle: { codePath: WORKFLOW_BUNDLE },
  });
  const record = await worker
    .runUntil(temporal().workflow.execute('compact', { workflowId: taskQueue, taskQueue, args: [{ table: 'long' }] }))
    .finally(() => connection.close());

  expect(record).toMatchObject({
    status: 'completed',
    warnings: [],
    tables: [{ files: 3, toCompact: 0, before: { files: 18 } }],
  });
  expect(await contents('long')).toEqual(rows);
});
