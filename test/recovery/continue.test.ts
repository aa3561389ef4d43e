import { createBackfill } from '../../index';
import { eventually } from '../support/command';
import { uniqueName, useHarness } from '../support/harness';
import { temporalAddress } from '../support/shared-servers';
import { days, onceEach, usePuppets } from './puppet';
import { attemptsOf, statesOf, useTemporal } from './support';

const harness = useHarness();
const puppet = usePuppets(harness);
const temporal = useTemporal();

async function sameCommand(input: object, options = {}) {
  const { id } = await harness.api().start(input, options);
  return harness.api().follow(id);
}

async function startFromTemporal(workflowId: string, input: object) {
  await temporal().workflow.start('backfill', { workflowId, taskQueue: harness.taskQueue, args: [input] });
  return harness.api().follow(workflowId);
}

test('however often the same command is repeated, only the failed window runs again; once complete, it starts anew', async () => {
  const table = await puppet();
  const input = { sql: table.sql, ...days(1, 3) };
  await table.fail(2);
  const first = await sameCommand(input);
  const stamps = await table.stamps();
  expect(statesOf(first)).toEqual(['done', 'failed', 'done']);

  expect(attemptsOf(await sameCommand({ ...input, concurrency: 2, retries: 0 }))).toEqual([1, 2, 1]);
  await table.release(2);
  const last = await sameCommand(input);
  expect([last.id, last.status, attemptsOf(last)]).toEqual([first.id, 'completed', [1, 3, 1]]);
  expect(await table.stamps()).toEqual(expect.arrayContaining(stamps));
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));

  expect(attemptsOf(await sameCommand(input))).toEqual([1, 1, 1]);
  expect(await table.stamps()).not.toContain(stamps[0]);
});

test('changed SQL is refused with both ways on: --fresh does all again, and resume keeps what is done', async () => {
  const table = await puppet();
  const id = uniqueName('run');
  const changed = { sql: `SET a=1; ${table.sql}`, ...days(1, 2) };
  await table.fail(2);
  await sameCommand({ sql: table.sql, ...days(1, 2) }, { id });
  const original = await table.stamps();

  await expect(sameCommand(changed, { id })).rejects.toMatchObject({
    exitCode: 2,
    message: expect.stringMatching(new RegExp(`resume ${id} --script[^]*--fresh`)),
  });
  expect(attemptsOf(await sameCommand(changed, { id, fresh: true }))).toEqual([1, 1]);
  const fresh = await table.stamps();
  expect(fresh).not.toEqual(original);

  // A correction that is itself refused must not cost the run its progress.
  await expect(harness.api().resume(id, { sql: table.sql.replace('posexplode', 'no_such_function') })).rejects.toThrow(
    /no_such_function/,
  );
  const corrected = await harness.api().resume(id, { sql: table.sql.replace("raise_error('told to fail')", "''") });
  expect([corrected.status, attemptsOf(corrected)]).toEqual(['completed', [1, 2]]);
  expect(await table.stamps()).toContain(fresh[0]);
  expect(await table.rows()).toEqual(onceEach(1, 2));
});

test('changed SQL is also refused while the run still waits for its first worker', async () => {
  const unserved = createBackfill({ address: temporalAddress(), taskQueue: uniqueName('queue') });
  const id = uniqueName('run');
  const start = (sql: string) => unserved.start({ sql, ...days(1, 2) }, { id });
  try {
    await start('SELECT date_start');
    await expect(start('SELECT date_start -- the same')).resolves.toEqual({ id });
    await expect(start('SELECT 1 + date_start')).rejects.toMatchObject({ code: 'script-changed' });
  } finally {
    await temporal().workflow.getHandle(id).terminate();
    await unserved.close();
  }
});

test('the input {"resume"} continues under the same id or another, and remembers what each continuation did', async () => {
  const table = await puppet();
  const [id, other] = [uniqueName('run'), uniqueName('run')];
  await table.fail(2, 3);
  await startFromTemporal(id, { sql: table.sql, ...days(1, 3) });
  expect(attemptsOf(await startFromTemporal(id, { resume: id }))).toEqual([1, 2, 2]);

  await table.release(2);
  expect(statesOf(await startFromTemporal(other, { resume: id }))).toEqual(['done', 'done', 'failed']);
  const stamps = await table.stamps();

  await table.release(3);
  const last = await startFromTemporal(id, { resume: id });
  expect([last.status, attemptsOf(last)]).toEqual(['completed', [1, 3, 4]]);
  expect(await table.stamps()).toEqual(expect.arrayContaining(stamps));
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
  expect((await startFromTemporal(uniqueName('run'), { resume: 'never-ran' })).error?.code).toBe('not-found');
});

test('a saved record continues a run that Temporal does not have', async () => {
  const table = await puppet('INTO');
  await table.fail(2);
  const saved = JSON.parse(JSON.stringify(await harness.run({ sql: table.sql, ...days(1, 2) })));
  expect(statesOf(saved)).toEqual(['done', 'failed']);

  await table.release(2);
  const record = await harness.api().resume({ ...saved, id: uniqueName('forgotten') });
  expect([record.status, attemptsOf(record)]).toEqual(['completed', [1, 2]]);
  expect(await table.rows()).toEqual(onceEach(1, 2));
});

test('after a terminate, the statement stops, and an append that was running is in doubt', async () => {
  const table = await puppet('INTO');
  await table.hold(2);
  const { id } = await harness.api().start({ sql: table.sql, ...days(1, 3), concurrency: 1 });
  await table.started(2);
  await temporal().workflow.getHandle(id).terminate();
  await table.stopped(2);

  await table.release(2);
  expect(statesOf(await harness.api().resume(id))).toEqual(['done', 'unknown', 'done']);
  expect((await harness.api().resume(id, { redo: '2024-01-02' })).status).toBe('completed');
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

test('an append that may have committed is never sent again until it is redone or marked done', async () => {
  const table = await puppet('INTO');
  const input = { sql: table.sql, ...days(1, 3), concurrency: 2 };
  await table.hold(1, 3);
  const { id } = await harness.api().start(input);
  await table.started(3);
  await eventually('day 1 is being written', () => table.pulse(1));
  const cancelled = await harness.api().cancel(id);
  expect(statesOf(cancelled)).toEqual(['unknown', 'done', 'unknown']);
  expect(cancelled.windows[0]?.error).toMatch(/main:1 may have committed.*Check the table/);
  await Promise.all([table.stopped(1), table.stopped(3)]);
  await table.release(1, 3);

  const again = await sameCommand(input);
  expect([again.status, statesOf(again)]).toEqual(['failed', ['unknown', 'done', 'unknown']]);
  expect(again.windows[0]?.error).toMatch(/may have committed/);
  await expect(harness.api().resume(id, { redo: '20240102' })).rejects.toThrow(/names no window that is in doubt/);
  expect(await table.rows()).toEqual(onceEach(2));

  await harness.api().resume(id, { redo: '20240101' });
  // This last execution writes nothing, which must not be taken for a run that never wrote a row.
  const settled = await harness.api().resume(id, { markDone: '20240103' });
  expect(settled.status).toBe('completed');
  expect(await table.rows()).toEqual(onceEach(1, 2));
});
