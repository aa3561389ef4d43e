// What every engine must do, through the whole product.
import { setTimeout as sleep } from 'node:timers/promises';
import { useKilledRuns } from '../recovery/killed-runs';
import { onceEach } from '../recovery/puppet';
import { attemptsOf } from '../recovery/support';
import { filesByPartition, IN_WINDOW, OLD, PARQUET, SOURCE, useFixture } from '../safety/fixture';
import { sharedHive, sharedSpark35 } from '../support/servers/shared';
import { sparkUrl } from '../support/shared-servers';

describe.each([
  ['Spark 4.1', 'spark', sparkUrl],
  ['Spark 3.5', 'spark', async () => (await sharedSpark35()).url],
  ['Hive 4', 'hive', async () => (await sharedHive()).url],
] as const)('%s', (_, engine, server) => {
  const db = useFixture(server, engine);
  const { killedRun, spawn } = useKilledRuns(db, engine);

  test('backfills a range, and counts its files', async () => {
    await db.create('filled', PARQUET, OLD);
    const record = await db.complete(
      `INSERT OVERWRITE TABLE filled PARTITION (dt) SELECT id, dt FROM src WHERE ${IN_WINDOW}`,
    );

    expect(await db.content('filled')).toEqual([OLD, ...SOURCE]);
    expect(filesByPartition(record)).toEqual([1, 1, 1]);
  });

  test('fails a window that strays outside its dates, before its commit', async () => {
    await db.create('guarded', PARQUET, OLD);
    const sql = `INSERT OVERWRITE TABLE guarded PARTITION (dt) SELECT id, if(id = 2, '20231231', dt) FROM src WHERE ${IN_WINDOW}`;
    const { windows } = await db.run(sql);

    expect(windows.map(({ status }) => status)).toEqual(['done', 'failed']);
    expect(windows[1]?.error).toContain('dt=20231231 is outside the window');
    expect(await db.content('guarded')).toEqual([OLD, ...SOURCE.slice(0, 4)]);
  });

  test('after kill -9, the same command completes the table', async () => {
    const { table, args } = await killedRun();
    await sleep(3000);
    await table.release(2);

    const { code, json } = await spawn(args).finished;
    expect([code, attemptsOf(json())]).toEqual([0, [1, 2, 1]]);
    expect(await table.rows()).toEqual(onceEach(1, 2, 3));
  });

  test('compacts, and no row changes', async () => {
    await db.create('scattered', PARQUET);
    await db.execute(
      ...[1, 2, 2, 3, 4].map((id) => `INSERT INTO scattered PARTITION (dt = '20240101') VALUES (${id})`),
    );

    const record = await db.api().compact({ table: 'scattered' });

    expect(record).toMatchObject({ status: 'completed', tables: [{ files: 1, before: { files: 5 } }] });
    expect((await db.api().files({ table: 'scattered' })).files).toBe(1);
    expect(await db.content('scattered')).toEqual([1, 2, 2, 3, 4].map((id) => `20240101:${id}`));
  });
});
