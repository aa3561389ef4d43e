// What every engine must do, through the whole product.
import { setTimeout as sleep } from 'node:timers/promises';
import { useKilledRuns } from '../recovery/killed-runs';
import { onceEach } from '../recovery/puppet';
import { attemptsOf } from '../recovery/support';
import { type Fixture, filesByPartition, IN_WINDOW, OLD, PARQUET, SOURCE } from '../safety/fixture';
import type { EngineServer } from '../support/servers/engines';

export function wholeRuns(db: Fixture, { engine, version }: EngineServer): void {
  const { killedRun, spawn } = useKilledRuns(db);

  test('backfills a range twice, and counts its files', async () => {
    await db.create('filled', PARQUET, OLD);
    const sql = `INSERT OVERWRITE TABLE filled PARTITION (dt) SELECT id, dt FROM src WHERE ${IN_WINDOW}`;
    await db.complete(sql);
    const record = await db.complete(sql);

    expect(await db.content('filled')).toEqual([OLD, ...SOURCE]);
    expect(filesByPartition(record)).toEqual([1, 1, 1]);
  });

  test('fails a window that strays outside its dates, before its commit', async () => {
    await db.create('guarded', PARQUET, OLD);
    const sql = `INSERT OVERWRITE TABLE guarded PARTITION (dt) SELECT id, if(id = 2, '20231231', dt) FROM src WHERE ${IN_WINDOW}`;
    const { windows } = await db.run(sql, { retries: 3 });

    expect(windows.map(({ status, attempts }) => `${status} ${attempts}`)).toEqual(['done 1', 'failed 1']);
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

  test('doctor names the server, and what it cannot do', async () => {
    const checks = await db.api().doctor();

    expect(checks.filter(({ ok }) => !ok)).toEqual([]);
    expect(checks.find(({ link }) => link === 'engine')?.detail).toMatch(new RegExp(`^${engine} ${version}[.\\d]+$`));
    expect(checks.some(({ link }) => link === 'limit')).toBe(version < (engine === 'spark' ? 3 : 4));
  });
}
