import { randomUUID } from 'node:crypto';
import { Client } from '@temporalio/client';
import { NativeConnection, Worker } from '@temporalio/worker';
import { backfillPlugin } from 'temporal-sql-backfill';
import * as activities from './activities';

const taskQueue = 'analytics';

async function main(): Promise<void> {
  const connection = await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS });
  const worker = await Worker.create({
    connection,
    taskQueue,
    workflowsPath: require.resolve('./workflows'),
    activities,
    plugins: [backfillPlugin({ warehouse: { url: process.env.BACKFILL_URL ?? 'jdbc:hive2://localhost:10000' } })],
  });

  // A standing worker would call worker.run(). This one serves a single workflow, and stops.
  await worker.runUntil(
    new Client({ connection }).workflow.execute('refreshActiveUsers', {
      taskQueue,
      workflowId: `active-users-${randomUUID()}`,
      args: ['2024-01-01', '2024-01-03'],
    }),
  );
  await connection.close();
}

void main();
