import { useKilledRuns } from '../../recovery/killed-runs';
import { onceEach } from '../../recovery/puppet';
import { attemptsOf } from '../../recovery/support';
import { eventually } from '../../support/command';
import { useHarness } from '../../support/harness';
import { sharedHive } from '../../support/servers/shared';

describe('Hive 4', () => {
  const { killedRun, secondWindow, spawn } = useKilledRuns(useHarness(async () => (await sharedHive()).url));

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
