// These wait for heartbeat timeouts, so they run at the same time. Each holds at most one of Spark's task slots.
import { setTimeout as sleep } from 'node:timers/promises';
import { NativeConnection, Worker } from '@temporalio/worker';
import { backfillPlugin, createBackfill } from '../../../index';
import { WORKFLOW_BUNDLE } from '../../../workers/options';
import { startCallCounter } from '../../support/call-counter';
import '../../support/preload';
import { days, onceEach, usePuppets } from '../../recovery/puppet';
import { attemptsOf, runArguments, statesOf, useCommands, useTemporal } from '../../recovery/support';
import { backfillCommand, eventually } from '../../support/command';
import { startFaultProxy } from '../../support/fault-proxy';
import { uniqueName, useHarness } from '../../support/harness';
import { temporalAddress } from '../../support/shared-servers';

jest.setTimeout(400_000);
const harness = useHarness();
const puppet = usePuppets(harness);
const spawn = useCommands();
const temporal = useTemporal();

/** A command that has finished day 1 and is in the middle of day 2. */
async function midRun(verb?: 'INTO', env?: NodeJS.ProcessEnv) {
  const table = await puppet(verb);
  const id = uniqueName('run');
  const args = [...runArguments(table.sql, harness.url(), 3), '--id', id];
  await table.hold(2);
  const command = spawn(args, { env });
  await table.started(2);
  return { table, id, args, command };
}

const windowOf = async (id: string, index: number) =>
  (
    await harness
      .api()
      .status(id)
      .catch(() => undefined)
  )?.windows[index];

test.concurrent('the claim of a run without a worker lapses, and it may not write when it comes back', async () => {
  const { table, id, args, command } = await midRun();
  command.child.kill('SIGKILL');
  await table.hold(3);
  const rival = { sql: table.sql, ...days(3) };
  expect((await harness.run(rival)).error?.message).toContain(id);

  await sleep(70_000);
  const rivalId = uniqueName('rival');
  await eventually('the rival has the dates', async () => {
    if ((await windowOf(rivalId, 0))?.status === 'running') return true;
    await harness.api().start(rival, { id: rivalId });
    await sleep(4000);
  });
  await table.release(2);
  const back = await spawn(args).finished;
  expect(back.code).toBe(1);
  expect(back.json().error).toMatchObject({ code: 'dates-claimed', message: expect.stringContaining(rivalId) });
  expect(await table.rows()).toEqual(onceEach(1));
  await table.release(3);
  expect((await harness.api().follow(rivalId)).status).toBe('completed');
});

test.concurrent('after kill -9 the same command goes on where it was, without spending a retry', async () => {
  const table = await puppet();
  const args = [...runArguments(table.sql, harness.url(), 3), '--retries', '0'];
  await table.hold(2);
  const first = spawn(args);
  await table.started(2);
  first.child.kill('SIGKILL');
  await table.stopped(2);
  await table.release(2);

  const second = await spawn(args).finished;
  expect(second.stderr).toMatch(/Continuing the run .*1 of 3 windows are done/);
  expect([second.code, attemptsOf(second.json())]).toEqual([0, [1, 2, 1]]);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

test.concurrent("a suspended worker's append is followed by the next worker, and each row is there once", async () => {
  const { table, id, args, command } = await midRun('INTO');
  await eventually('the statement is on record', async () =>
    (await windowOf(id, 1))?.statement?.sql.includes('INSERT'),
  );
  await sleep(3000);
  command.child.kill('SIGSTOP');
  const second = spawn(args);
  await eventually('the second attempt is under way', async () => (await windowOf(id, 1))?.timeline?.length === 2);
  await table.release(2);
  await eventually('the window is done', async () => (await windowOf(id, 1))?.status === 'done');
  command.child.kill('SIGCONT');

  expect([(await second.finished).code, (await command.finished).code]).toEqual([0, 0]);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

test.concurrent('two workers share one run, which finishes when one of them is killed', async () => {
  const table = await puppet();
  const taskQueue = uniqueName('queue');
  const workers = [1, 2].map(() => spawn(['worker', '--task-queue', taskQueue, '-u', harness.url()]));
  const starter = createBackfill({ address: temporalAddress(), taskQueue });
  await table.hold(2);
  const { id } = await starter.start({ sql: table.sql, ...days(1, 3) }).finally(() => starter.close());
  await table.started(2);
  const owner = await eventually(
    'the attempt names its worker',
    async () => (await windowOf(id, 1))?.timeline?.[0]?.worker,
  );
  const isOwner = ({ child }: (typeof workers)[number]) => owner.startsWith(`${child.pid}@`);
  workers.find(isOwner)!.child.kill('SIGKILL');
  await table.stopped(2);
  await table.release(2);

  const record = await harness.api().follow(id);
  const survivor = workers.find((worker) => !isOwner(worker))!;
  expect(record.status).toBe('completed');
  expect(record.windows[1]?.timeline?.at(-1)?.worker).toMatch(`${survivor.child.pid}@`);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
  survivor.child.kill('SIGTERM');
  expect((await survivor.finished).code).toBe(0);
});

test.concurrent('a worker that is cut off from Temporal stops its own statement, and goes on when it is back', async () => {
  const proxy = await startFaultProxy(temporalAddress());
  try {
    const { table, command } = await midRun(undefined, { TEMPORAL_ADDRESS: proxy.url });
    proxy.stall();
    await table.stopped(2);
    await table.release(2);
    proxy.resume();

    const { code, json } = await command.finished;
    expect([code, attemptsOf(json())]).toEqual([0, [1, 2, 1]]);
    expect(await table.rows()).toEqual(onceEach(1, 2, 3));
  } finally {
    proxy.stop();
  }
});

test.concurrent("on a user's own worker, a long window keeps its lease with a heartbeat every 5 s at most", async () => {
  const [table, appended, id] = [await puppet(), await puppet('INTO'), uniqueName('run')];
  const counter = await startCallCounter(temporalAddress());
  const connection = await NativeConnection.connect({ address: counter.address });
  const worker = await Worker.create({
    connection,
    taskQueue: id,
    workflowBundle: { codePath: WORKFLOW_BUNDLE },
    plugins: [backfillPlugin({ warehouse: { url: harness.url() } })],
  });
  await table.hold(1);
  const args = [{ sql: `${table.sql};\n${appended.sql}`, ...days(1), allowAppend: true }];
  await temporal().workflow.start('backfill', { workflowId: id, taskQueue: id, args });

  const { calls, record } = await worker
    .runUntil(async () => {
      await table.started(1);
      const before = counter.callsOf('RecordActivityTaskHeartbeat');
      await sleep(50_000);
      const calls = counter.callsOf('RecordActivityTaskHeartbeat') - before;
      await table.release(1);
      return { calls, record: await harness.api().follow(id) };
    })
    .finally(() => connection.close().finally(counter.stop));
  expect(calls).toBeGreaterThan(5);
  expect(calls).toBeLessThanOrEqual(10);
  expect([statesOf(record), attemptsOf(record)]).toEqual([['done'], [1]]);
  expect([await table.rows(), await appended.rows()]).toEqual([onceEach(1), onceEach(1)]);
});

test.concurrent('cancel needs neither a worker nor the warehouse flags, and resume brings a worker', async () => {
  const { table, id, command } = await midRun();
  command.child.kill('SIGKILL');
  const cancelled = await backfillCommand(['cancel', id, '--json']);
  expect([cancelled.code, statesOf(cancelled.json())]).toEqual([0, ['done', 'cancelled', 'cancelled']]);

  await table.release(2);
  await expect(harness.api().status(id)).resolves.toMatchObject({ status: 'cancelled' });
  expect(await backfillCommand(['resume', id])).toMatchObject({ code: 2, stderr: expect.stringContaining('-u URL') });
  expect((await spawn(['resume', id, '-u', harness.url()]).finished).code).toBe(0);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

test.concurrent('Ctrl-C stops the statement and exits with 130, and the same command continues', async () => {
  const { table, args, command } = await midRun();
  command.child.kill('SIGINT');
  const { code, json } = await command.finished;
  expect([code, statesOf(json())]).toEqual([130, ['done', 'cancelled', 'cancelled']]);
  await table.stopped(2);

  await table.release(2);
  expect(attemptsOf((await spawn(args).finished).json())).toEqual([1, 2, 1]);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

test.concurrent('the same command also continues a run whose worker left before its cancel was through', async () => {
  const { table, id, args, command } = await midRun();
  command.child.kill('SIGKILL');
  await temporal().workflow.getHandle(id).cancel();
  await table.stopped(2);
  await table.release(2);

  expect((await spawn(args).finished).code).toBe(0);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

test.concurrent('SIGTERM lets the running append finish and starts no other; the same command overrides a pause', async () => {
  const { table, id, args, command } = await midRun('INTO');
  command.child.kill('SIGTERM');
  await sleep(3000);
  await table.release(2);
  expect((await command.finished).code).toBe(130);
  expect(await table.rows()).toEqual(onceEach(1, 2));

  expect((await backfillCommand(['pause', id])).code).toBe(0);
  await harness.api().setConcurrency(id, 7);
  const unattended = await harness.api().status(id);
  expect(unattended).toMatchObject({ status: 'paused', concurrency: 7 });
  expect(statesOf(unattended).slice(0, 2)).toEqual(['done', 'done']);
  const second = await spawn(args).finished;
  expect([second.code, attemptsOf(second.json())]).toEqual([0, [1, 1, 1]]);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

/** A run in this process, through a proxy that stands between it and the warehouse. */
async function throughProxy(input: object, options?: { idleTimeoutMs: number }) {
  const table = await puppet();
  const proxy = await startFaultProxy(harness.url(), options);
  const backfill = createBackfill({ address: temporalAddress(), url: proxy.url });
  const id = uniqueName('run');
  await table.hold(2);
  const ended = backfill
    .run({ sql: table.sql, ...days(1, 3), concurrency: 1, retries: 0, ...input }, { id })
    .finally(() => {
      proxy.stop();
      return backfill.close();
    });
  ended.catch(() => undefined);
  await table.started(2);
  return { table, proxy, id, ended };
}

test.concurrent('a long statement behind a proxy that drops idle connections finishes once', async () => {
  const { table, ended } = await throughProxy({}, { idleTimeoutMs: 15_000 });
  await sleep(20_000);
  await table.release(2);

  expect(attemptsOf(await ended)).toEqual([1, 1, 1]);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

test.concurrent('an outage is waited out without spending a retry', async () => {
  const { table, proxy, id, ended } = await throughProxy({});
  proxy.refuse();
  proxy.cut();
  await eventually('the window waits', async () => (await windowOf(id, 1))?.error?.includes('Waiting up to 30m'));
  await table.release(2);
  await proxy.accept();

  expect((await ended).status).toBe('completed');
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

test.concurrent('nor does a server that is back before the window has given up on its statement', async () => {
  const { table, proxy, ended } = await throughProxy({});
  proxy.refuse();
  proxy.cut();
  // While no attempt can connect: the next one would be writing day 2 again at once.
  await Promise.all([table.stopped(2).then(() => table.release(2)), sleep(3000)]);
  await proxy.accept();

  expect((await ended).windows.map(({ status, error }) => error ?? status)).toEqual(['done', 'done', 'done']);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

test.concurrent('an outage that outlasts its limit ends the run as unreachable, with its progress kept', async () => {
  const { proxy, id, ended } = await throughProxy({ outageTimeout: '2s' });
  proxy.refuse();
  proxy.cut();

  await expect(ended).rejects.toMatchObject({ exitCode: 3, message: expect.stringContaining('after waiting 2s') });
  expect(statesOf(await harness.api().status(id))).toEqual(['done', 'failed', 'skipped']);
});
