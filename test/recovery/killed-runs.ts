import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../support/command';
import { uniqueName, type useHarness } from '../support/harness';
import { usePuppets } from './puppet';
import { runArguments, useCommands } from './support';

export function useKilledRuns(harness: ReturnType<typeof useHarness>) {
  const spawn = useCommands();
  const puppet = usePuppets(harness, { canFail: false });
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
  return { killedRun, secondWindow, spawn };
}
