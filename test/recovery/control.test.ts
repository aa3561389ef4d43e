import { defaultPayloadConverter } from '@temporalio/common';
import { backfillCommand, eventually } from '../support/command';
import { uniqueName, useHarness } from '../support/harness';
import { days, onceEach, usePuppets } from './puppet';
import { attemptsOf, statesOf, useTemporal } from './support';

const harness = useHarness();
const puppet = usePuppets(harness);
const temporal = useTemporal();

const reaches = (id: string, ...states: string[]) =>
  eventually(`the windows are ${states}`, async () => `${statesOf(await harness.api().status(id))}` === `${states}`);

test("Temporal's signals pause a run, raise its cap and let it go on", async () => {
  const table = await puppet();
  await table.hold(1, 2, 3);
  const { id } = await harness.api().start({ sql: table.sql, ...days(1, 4), concurrency: 1 });
  const handle = temporal().workflow.getHandle(id);
  await table.started(1);
  await handle.signal('pause');
  await handle.signal('setConcurrency', 'many');
  await handle.signal('setConcurrency', 2);
  await table.release(1);
  await reaches(id, 'done', 'pending', 'pending', 'pending');
  expect(await handle.query('status')).toMatchObject({
    status: 'paused',
    concurrency: 2,
    warnings: expect.arrayContaining([expect.stringMatching(/setConcurrency was ignored/)]),
  });

  await handle.signal('resume');
  await reaches(id, 'done', 'running', 'running', 'pending');
  await table.release(2, 3);
  expect((await harness.api().follow(id)).status).toBe('completed');
  expect(await table.rows()).toEqual(onceEach(1, 2, 3, 4));
});

test('the commands pause, set and resume do the same', async () => {
  const table = await puppet();
  await table.hold(1);
  const { id } = await harness.api().start({ sql: table.sql, ...days(1, 2), concurrency: 1 });
  await table.started(1);
  expect((await backfillCommand(['pause', id])).code).toBe(0);
  expect((await backfillCommand(['set', id, '--concurrency', '3'])).code).toBe(0);
  await table.release(1);
  await reaches(id, 'done', 'pending');

  expect((await backfillCommand(['resume', id])).code).toBe(0);
  expect(await harness.api().follow(id)).toMatchObject({ status: 'completed', concurrency: 3 });
  expect(await table.rows()).toEqual(onceEach(1, 2));
});

test('a cancel of 200 windows stops the server, starts no more, and leaves the record in the details', async () => {
  const table = await puppet();
  await table.hold(2);
  const { id } = await harness.api().start({ sql: table.sql, from: '20240101', to: '20240718', concurrency: 1 });
  await table.started(2);
  const record = await harness.api().cancel(id);
  await table.stopped(2);

  expect(statesOf(record)).toEqual(['done', ...Array(199).fill('cancelled')]);
  expect(await table.pulse(3)).toBeNull();
  expect(await table.rows()).toEqual(onceEach(1));
  const handle = temporal().workflow.getHandle(id);
  const events = (await handle.fetchHistory()).events ?? [];
  const asked = events.findIndex((event) => event.workflowExecutionCancelRequestedEventAttributes);
  expect(events.slice(asked).filter((event) => event.activityTaskScheduledEventAttributes)).toEqual([]);
  expect((await handle.describe()).status.name).toBe('CANCELLED');
  const [details] = events.at(-1)?.workflowExecutionCanceledEventAttributes?.details?.payloads ?? [];
  expect(defaultPayloadConverter.fromPayload(details!)).toMatchObject({ id, status: 'cancelled' });
});

test('a timeout stops the statement on the server, and spends a retry', async () => {
  const table = await puppet();
  await table.hold(1);
  const record = await harness.run({ sql: table.sql, ...days(1), timeout: '3s', retries: 1 });
  await table.stopped(1);

  expect(record.windows).toMatchObject([
    { status: 'failed', attempts: 2, error: expect.stringMatching(/time limit of 3s/) },
  ]);
  expect(await table.rows()).toEqual([]);
});

test('when the first five windows fail alike, no more are started', async () => {
  const sql = "SELECT raise_error(concat('no source for ', id + date_start)) FROM range(1)";
  const record = await harness.run({ sql, ...days(1, 7), concurrency: 1 });

  expect(statesOf(record)).toEqual([...Array(5).fill('failed'), 'skipped', 'skipped']);
  expect(attemptsOf(record)).toEqual([1, 1, 1, 1, 1, 0, 0]);
  expect(record.warnings.join()).toMatch(/first 5 windows of main all failed in the same way/);
});

test('dates that a run holds are refused to another, by name, until it ends; other dates are free', async () => {
  const table = await puppet();
  const holder = uniqueName('holder');
  await table.hold(1);
  await harness.api().start({ sql: table.sql, ...days(1, 2), concurrency: 1 }, { id: holder });
  await table.started(1);

  const [overlapping, disjoint] = await Promise.all([
    harness.run({ sql: table.sql, ...days(2, 3) }),
    harness.run({ sql: table.sql, ...days(4) }),
  ]);
  expect(overlapping.error).toMatchObject({ code: 'dates-claimed', message: expect.stringContaining(`"${holder}"`) });
  expect(disjoint.status).toBe('completed');
  expect(await table.rows()).toEqual(onceEach(4));

  await table.release(1);
  await harness.api().follow(holder);
  expect((await harness.api().resume(overlapping.id)).status).toBe('completed');
  expect(await table.rows()).toEqual(onceEach(1, 2, 3, 4));
});

test('of two runs that ask for the same dates at once, one gets them', async () => {
  const table = await puppet();
  await table.hold(1);
  const runs = [1, 2].map(() => harness.run({ sql: table.sql, ...days(1) }));
  expect((await Promise.race(runs)).error?.code).toBe('dates-claimed');

  await table.release(1);
  expect((await Promise.all(runs)).map(({ status }) => status).sort()).toEqual(['completed', 'failed']);
  expect(await table.rows()).toEqual(onceEach(1));
});
