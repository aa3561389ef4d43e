import { readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shapingSettings } from '../../../model/dialect';
import { swapBatch } from '../../../warehouse/compaction/swap';
import { preparedWorkbench } from '../../../warehouse/compaction/workbench';
import { keepOld, noteLeft } from '../../../warehouse/keeping/keep';
import { restoreBatch } from '../../../warehouse/keeping/restore';
import { StatementError } from '../../../warehouse/session';
import { withQuery } from '../../../warehouse/with-session';
import { sharedHive } from '../../support/servers/shared';
import { steps } from '../../warehouse/compaction/steps';
import { dataFiles, scratchDatabase } from '../../warehouse/engines/scratch-database';

const db = scratchDatabase(async () => (await sharedHive()).url);

test('concurrent windows keep their rows, and the shaping settings give each partition one file', async () => {
  await db.sql(
    'CREATE TABLE landing (id INT, dt STRING) STORED AS TEXTFILE',
    "INSERT OVERWRITE TABLE landing SELECT n, concat('day', n % 4) FROM (SELECT posexplode(split(space(7), ' ')) AS (n, blank)) made",
    'CREATE TABLE shaped (id INT) PARTITIONED BY (dt STRING) STORED AS PARQUET',
  );
  await steps(db).scatter('landing');
  // One task for each input file, each writing to every partition.
  const fanOut = [
    'tez.grouping.min-size=1',
    'tez.grouping.max-size=1',
    'hive.optimize.sort.dynamic.partition.threshold=-1',
  ];
  async function write(dt: string, settings: string[]) {
    const session = await db.open();
    for (const setting of [...fanOut, ...settings]) await session.query(`SET ${setting}`);
    await session.query(`INSERT OVERWRITE TABLE shaped PARTITION (dt) SELECT id, dt FROM landing WHERE ${dt}`);
  }
  const shaping = shapingSettings(db.engine.dialect, 2 ** 27).map(({ key, value }) => `${key}=${value}`);
  await Promise.all([write("dt < 'day2'", []), write("dt >= 'day2'", shaping)]);

  expect((await db.count('shaped')).map(({ files }) => files)).toEqual([5, 5, 1, 1]);
  expect(await steps(db).rows('shaped')).toEqual(await steps(db).rows('landing'));
});

describe('where dfs gives no answer, and a neighbour writes to the table', () => {
  const { signal } = new AbortController();
  const { stage, verify, rows, scatter } = steps(db);
  const fill = (table: string, id: number) =>
    `INSERT OVERWRITE TABLE ${table} PARTITION (dt) SELECT stack(2, ${id}, 'a', ${id}, 'b')`;
  const create = (table: string) =>
    db.sql(`CREATE TABLE ${table} (id INT) PARTITIONED BY (dt STRING) STORED AS TEXTFILE`, fill(table, 1));

  /** Hive then dates a partition by its table's folder, which every write to the table touches. */
  async function crowded(table: string, before?: (sql: string) => void) {
    const folder = await db.folder(table);
    return withQuery(db.session, async (sql, options) => {
      utimesSync(folder, new Date(), new Date());
      before?.(sql);
      if (sql.startsWith('dfs ')) throw new StatementError('Permission denied', 'permanent', { beforeCommit: true });
      return db.session.query(sql, options);
    });
  }

  test('a compaction skips only what was rewritten, though its size is the same', async () => {
    await create('busy');
    await scatter('busy');
    const { staging } = await stage('busy');
    writeFileSync(dataFiles(await db.folder('busy', 'dt=b'))[0]!, '2\n');
    for (const file of readdirSync(await db.folder('busy', 'dt=b')).filter((name) => name.endsWith('.crc')))
      rmSync(join(await db.folder('busy', 'dt=b'), file));
    const before = await rows('busy');
    await swapBatch(db.engine, await crowded('busy'), staging);
    expect(await verify(staging)).toMatchObject({
      outcome: 'verified',
      compacted: [{ name: 'dt=a', files: 1 }],
      skipped: [{ name: 'dt=b' }],
    });
    expect(await rows('busy')).toEqual(before);
  });

  test('an undo restores every partition, also after it died on the way', async () => {
    await create('undone');
    const before = await rows('undone');
    const table = (await db.describe('undone')).name;
    const bench = await preparedWorkbench(db.engine, db.session, signal);
    const label = { id: 'run', origin: 'origin', table, dates: null, madeAt: '2024-01-01', expiresAt: '2999-01-01' };
    const keep = { label, scope: {}, targetFileSize: 2 ** 27, format: 'STORED AS ORC' };
    const kept = await keepOld(bench, keep, async () => {});
    await db.sql(fill('undone', 2));
    await noteLeft(bench, kept);

    const batch = { table, from: null, to: null, shelves: [kept.name], partitions: ['dt=a', 'dt=b'] };
    const dying = await crowded('undone', (sql) => {
      if (sql.startsWith('INSERT')) throw new StatementError('The server died.', 'lost', { beforeCommit: false });
    });
    await expect(restoreBatch(db.engine, dying, batch, signal)).rejects.toThrow('died');
    expect((await restoreBatch(db.engine, await crowded('undone'), batch, signal)).left).toEqual([]);
    expect(await rows('undone')).toEqual(before);
  });
});
