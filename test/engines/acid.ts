// Hive's transactional tables, under its real lock manager.
import { onceEach, usePuppets } from '../recovery/puppet';
import { type Fixture, IN_WINDOW, OLD, SOURCE } from '../safety/fixture';
import { eventually } from '../support/command';
import { uniqueName } from '../support/harness';
import type { EngineServer } from '../support/servers/engines';

export function acidTables(db: Fixture, { version }: EngineServer): void {
  // Hive 2 has transactions only for bucketed tables.
  const storage = `${version < 3 ? 'CLUSTERED BY (k) INTO 1 BUCKETS' : ''} STORED AS ORC TBLPROPERTIES ('transactional'='true')`;
  const ROWS = `SELECT id, id AS k, dt FROM src WHERE ${IN_WINDOW}`;
  async function create(table: string, ...rows: string[]) {
    const values = rows.map((row) => `(${row.slice(9)}, ${row.slice(9)}, '${row.slice(0, 8)}')`);
    await db.execute(
      `CREATE TABLE ${table} (id INT, k INT) PARTITIONED BY (dt STRING) ${storage}`,
      `INSERT INTO ${table} PARTITION (dt) VALUES ${values.join(', ')}`,
    );
  }

  describe('ACID', () => {
    const puppet = usePuppets(db, { canFail: false });

    test('an overwrite replaces its dates, or is refused where Hive has none', async () => {
      await create('acid_replaced', OLD, '20240131:98');
      const sql = `INSERT OVERWRITE TABLE acid_replaced PARTITION (dt) ${ROWS}`;
      if (version < 3) return expect(await db.refusal(sql)).toMatch(/INSERT OVERWRITE not allowed/);
      const record = await db.complete(sql);

      expect(await db.content('acid_replaced')).toEqual([OLD, ...SOURCE]);
      expect(record.warnings).toEqual([expect.stringMatching(/one at a time: Hive locks the whole of/)]);
      // The replaced folder stays until Hive's cleaner comes, and is not counted.
      expect(record.tables[0]?.partitions.map(({ files }) => files)).toEqual([1, 1, 1]);
    });

    test('appends run in parallel, and only into an empty range', async () => {
      await create('acid_appended', OLD);
      const sql = `INSERT INTO acid_appended PARTITION (dt) ${ROWS}`;
      expect((await db.complete(sql)).warnings).toEqual([]);

      expect(await db.refusal(sql)).toMatch(/already has rows/);
      expect(await db.content('acid_appended')).toEqual([OLD, ...SOURCE]);
    });

    test('MERGE and UPDATE change each row once', async () => {
      await create('acid_merged', OLD, '20240131:1');
      // Hive's map join cannot read the ids of rows on MapReduce.
      await db.complete(`SET hive.auto.convert.join=false; MERGE INTO acid_merged t USING (${ROWS}) s ON t.k = s.k AND t.dt = s.dt
        WHEN MATCHED THEN UPDATE SET id = s.id + 10 WHEN NOT MATCHED THEN INSERT VALUES (s.id, s.k, s.dt)`);
      await db.complete(`UPDATE acid_merged SET id = id + 100 WHERE ${IN_WINDOW}`);

      const expected = SOURCE.map((row) => row.replace(/\d+$/, (id) => String(Number(id) + (id === '1' ? 110 : 100))));
      expect(await db.content('acid_merged')).toEqual([OLD, ...expected].sort());
    });

    test("compaction is asked of Hive's own compactor", async () => {
      await create('acid_small', '20240130:0');
      await db.execute(
        ...[1, 2, 3, 4].map((id) => `INSERT INTO acid_small PARTITION (dt='20240130') VALUES (${id}, 0)`),
      );
      const record = await db.api().compact({ table: 'acid_small' });

      expect(record.tables[0]?.partitions).toMatchObject([{ files: 5, reason: expect.stringContaining('queued') }]);
      expect((await db.rows('SHOW COMPACTIONS')).join('\n')).toMatch(/acid_small,dt=20240130,MAJOR,initiated/);
      expect(await db.content('acid_small')).toHaveLength(5);
    });

    if (version >= 3)
      test('undo puts back what a run has changed', async () => {
        await create('acid_undone', OLD, '20240131:98');
        const { id } = await db.complete(`INSERT OVERWRITE TABLE acid_undone PARTITION (dt) ${ROWS}`, {
          keepOld: true,
          window: '3d',
        });

        expect((await db.api().undo({ id })).undone).toMatchObject([{ restored: 1, removed: 2, left: [] }]);
        expect(await db.content('acid_undone')).toEqual([OLD, '20240131:98']);
      });

    test('a window that waits for a lock says so, and goes on when it is free', async () => {
      const table = await puppet();
      const id = uniqueName('run');
      await table.hold(1, 2);
      await db.api().start({ sql: table.sql, from: '20240101', to: '20240102', concurrency: 1 }, { id });
      await table.started(1);
      // Hive 2 cannot run two local jobs at once.
      await db.api().pause(id);
      await table.release(1);
      await eventually('the first day is done', async () => (await db.api().status(id)).windows[0]?.status === 'done');
      const holder = db.rows(table.sql.replaceAll('${date_start}', '20240102'));
      await table.started(2);
      await db.api().resume(id);
      await eventually('it tells of the lock', async () =>
        (await db.api().status(id)).windows[1]?.statement?.progress?.includes('waiting for a lock'),
      );
      await table.release(2);
      await holder;

      expect((await db.api().follow(id)).status).toBe('completed');
      expect(await table.rows()).toEqual(onceEach(1, 2));
    });
  });
}
