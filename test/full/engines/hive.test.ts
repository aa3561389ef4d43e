import { shapingSettings } from '../../../model/dialect';
import { sharedHive } from '../../support/servers/shared';

import { steps } from '../../warehouse/compaction/steps';

import { scratchDatabase } from '../../warehouse/engines/scratch-database';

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
