import { createBackfill } from '../../../index';
import { days, onceEach, usePuppets } from '../../recovery/puppet';
import { runArguments, useCommands } from '../../recovery/support';
import { uniqueName, useHarness } from '../../support/harness';
import { temporalAddress } from '../../support/shared-servers';

const harness = useHarness();
const puppet = usePuppets(harness);
const spawn = useCommands();

test('the same command continues an open run that no key vouches for, as the first release left them', async () => {
  const [table, id] = [await puppet(), uniqueName('run')];
  const taskQueue = `backfill-private-${id}`;
  const worker = spawn(['worker', '--task-queue', taskQueue, '-u', harness.url()]);
  const starter = createBackfill({ address: temporalAddress(), taskQueue });
  await table.hold(2);
  await starter.start({ sql: table.sql, ...days(1, 3), concurrency: 1 }, { id }).finally(() => starter.close());
  await table.started(2);
  const [firstDay] = await table.stamps();
  worker.child.kill('SIGKILL');
  await table.stopped(2);
  await table.release(2);

  expect((await spawn([...runArguments(table.sql, harness.url(), 3), '--id', id]).finished).code).toBe(0);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
  expect(await table.stamps()).toContain(firstDay);
});
