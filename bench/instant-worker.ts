// The built worker on the instant warehouse. It carries out one run, and prints how many seconds that took.
import { setFlagsFromString } from 'node:v8';
import { Client, Connection } from '@temporalio/client';
import { instantWarehouse } from '../test/support/instant-warehouse';

const { installRuntime } = require('../dist/workers/runtime.js') as typeof import('../workers/runtime');
const { startWorker } = require('../dist/workers/worker.js') as typeof import('../workers/worker');

async function main(address: string, id: string, input: string): Promise<void> {
  // As the command does.
  setFlagsFromString('--heap-growing-percent=50');
  installRuntime();
  const dependencies = instantWarehouse(id);
  const worker = await startWorker({ connection: { address }, namespace: 'default', taskQueue: id, dependencies });
  const client = new Client({ connection: await Connection.connect({ address }) });
  const started = performance.now();
  await client.workflow.execute('backfill', { workflowId: id, taskQueue: id, args: [JSON.parse(input)] });
  console.log((performance.now() - started) / 1000);
  await worker.drain();
  await client.connection.close();
}

void main(...(process.argv.slice(2) as [string, string, string]));
