import { setTimeout as sleep } from 'node:timers/promises';
import { onceEach, usePuppets } from '../../recovery/puppet';
import { attemptsOf, runArguments, useCommands } from '../../recovery/support';
import { eventually } from '../../support/command';
import { uniqueName, useHarness } from '../../support/harness';
import { sharedHive, sharedSpark35 } from '../../support/servers/shared';

const spawn = useCommands();

function useKilledRuns(server: () => Promise<{ url: string }>, engine: 'spark' | 'hive') {
  const harness = useHarness(async () => (await server()).url);
  const puppet = usePuppets(harness, engine);
  const secondWindow = async (id: string) => (await harness.api().status(id)).windows[1];

  /** A run that has finished day 1, and whose worker was killed in the middle of day 2. */
  const killedRun = async (verb?: 'INTO') => {
    const table = await puppet(verb);
    const id = uniqueName('run');
    const args = [...runArguments(table.sql, harness.url(), 3), '--id', id];
    await table.hold(2);
    const { child } = spawn(args);
    await table.started(2);
    await eventually('the statement is on record', async () =>
      (await secondWindow(id))?.statement?.sql.includes('INSERT'),
    );
    await sleep(3000);
    child.kill('SIGKILL');
    return { table, id, args };
  };
  return { killedRun, secondWindow };
}

describe('Spark 3.5', () => {
  const { killedRun } = useKilledRuns(sharedSpark35, 'spark');

  test('after kill -9 the same command completes the table', async () => {
    const { table, args } = await killedRun();
    await sleep(3000);
    await table.release(2);

    const { code, json } = await spawn(args).finished;
    expect([code, attemptsOf(json())]).toEqual([0, [1, 2, 1]]);
    expect(await table.rows()).toEqual(onceEach(1, 2, 3));
  });
});

describe('Hive 4', () => {
  const { killedRun, secondWindow } = useKilledRuns(sharedHive, 'hive');

  test('an append that outlives its worker is followed, not repeated', async () => {
    const { table, id, args } = await killedRun('INTO');
    const second = spawn(args);
    await eventually('the second attempt is under way', async () => (await secondWindow(id))?.timeline?.length === 2);
    await table.started(2);
    await table.release(2);

    const { code, json } = await second.finished;
    expect([code, attemptsOf(json())]).toEqual([0, [1, 2, 1]]);
    expect(await table.rows()).toEqual(onceEach(1, 2, 3));
  });
});
