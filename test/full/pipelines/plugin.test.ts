import { join } from 'node:path';
import { Client } from '@temporalio/client';
import { defaultPayloadConverter } from '@temporalio/common';
import { NativeConnection, Worker } from '@temporalio/worker';
import { eventually, ROOT } from '../../support/command';
import { quietRuntime, uniqueName } from '../../support/harness';
import { sparkUrl, temporalAddress } from '../../support/shared-servers';

// The built package, since a user's worker bundles its JavaScript.
const { backfillPlugin } = require(join(ROOT, 'dist')) as typeof import('../../../index');

test("a run that is cancelled on a user's own worker still closes with its record", async () => {
  quietRuntime();
  const connection = await NativeConnection.connect({ address: temporalAddress() });
  const taskQueue = uniqueName('queue');
  const worker = await Worker.create({
    connection,
    taskQueue,
    workflowsPath: join(ROOT, 'dist/workflows/index.js'),
    plugins: [backfillPlugin({ warehouse: { url: sparkUrl() } })],
  });

  const history = await worker.runUntil(async () => {
    const args = [{ steps: { held: { sql: 'SELECT 1', waitFor: uniqueName('absent') } } }];
    const handle = await new Client({ connection }).workflow.start('backfill', {
      taskQueue,
      workflowId: taskQueue,
      args,
    });
    await eventually('the window waits', async () => JSON.stringify(await handle.query('status')).includes('Waiting'));
    await handle.cancel();
    await handle.result().catch(() => undefined);
    return handle.fetchHistory();
  });
  await connection.close();

  const [payload] = history.events?.at(-1)?.workflowExecutionCanceledEventAttributes?.details?.payloads ?? [];
  expect(defaultPayloadConverter.fromPayload(payload!)).toMatchObject({
    status: 'cancelled',
    windows: [{ step: 'held', status: 'cancelled' }],
  });
});

test("the plugin adds activities, and changes no other option of its host's worker", () => {
  const own = { taskQueue: 'analytics', workflowsPath: '/app/workflows.js', activities: { announce: jest.fn() } };
  expect(backfillPlugin({}).configureWorker(own)).toEqual({
    ...own,
    activities: expect.objectContaining({ ...own.activities, backfillWindow: expect.any(Function) }),
  });
});
