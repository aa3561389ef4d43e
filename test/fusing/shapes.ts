// What fusing must get right on every engine. The expected rows are those of the script as written, day by day.
import { type Fixture, filesByPartition, OLD, PARQUET, TEXT } from '../safety/fixture';

/** The first day has no rows in `src`. */
export const DAYS = ['20240129', '20240130', '20240131', '20240201'];
export const FUSED = { from: '20240129', concurrency: 2, allowEmpty: true };
const TODAY = "dt = '${bizdate}'";
const INTO = `INSERT OVERWRITE TABLE @t PARTITION (${TODAY})`;

const SHAPES: Record<string, [definition: string, script: string]> = {
  'a filter': [PARQUET, `${INTO} SELECT id FROM src WHERE ${TODAY}`],
  'a total, which a day without rows has too': [TEXT, `${INTO} SELECT count(*) + 10 FROM src WHERE ${TODAY}`],
  'a rank over a look-back': [
    PARQUET,
    `${INTO} SELECT id FROM (
      SELECT s.*, row_number() OVER (ORDER BY id DESC) AS n FROM src s WHERE dt BETWEEN '\${date_start-1d}' AND '\${bizdate}'
    ) ranked WHERE n = 2`,
  ],
  'dated subqueries in a full join and a union': [
    PARQUET,
    `WITH today AS (SELECT id FROM src WHERE ${TODAY}), prior AS (SELECT id + 1 AS id FROM src WHERE dt = '\${date_start-1d}' AND id > 2)
    ${INTO} SELECT * FROM (
      SELECT coalesce(a.id, -1) * 10 + coalesce(b.id, 9) AS id FROM today a FULL JOIN prior b ON a.id = b.id
      UNION ALL SELECT max(id) AS id FROM src
    ) both_kinds`,
  ],
  'a date that each row brings': [
    PARQUET,
    `INSERT OVERWRITE TABLE @t PARTITION (dt) SELECT id, dt FROM src WHERE ${TODAY}`,
  ],
};

export function fusedShapes(db: Fixture, { plainOnly = false } = {}): void {
  const shapes = Object.entries(SHAPES).filter(([name]) => !plainOnly || !/rank|full join/.test(name));
  test.each(shapes.map(([name, shape], n) => [name, ...shape, n] as const))(
    'fused, %s gives the rows of the script as written',
    async (_, definition, script, n) => {
      const [table, twin] = [`fused_${n}`, `plain_${n}`];
      for (const name of [table, twin]) await db.create(name, definition, OLD, '20240129:98', '20240130:97');
      for (const [index, day] of DAYS.entries())
        await db.execute(
          script
            .replace('@t', twin)
            .replaceAll('${bizdate}', day)
            .replaceAll('${date_start-1d}', DAYS[index - 1] ?? '20240128'),
        );

      const record = await db.complete(script.replace('@t', table), { ...FUSED, window: 'day' });

      expect(groupsOf(record)).toEqual(/Hive locks/.test(record.warnings.join()) ? [1, 1, 1, 1] : [4]);
      expect(await db.content(table)).toEqual(await db.content(twin));
      expect(await db.rows(`SHOW PARTITIONS ${table}`)).toEqual(await db.rows(`SHOW PARTITIONS ${twin}`));
      expect(Math.max(...filesByPartition(record))).toBe(1);
    },
  );
}

/** How many windows each attempt was for. */
export function groupsOf({ windows }: Awaited<ReturnType<Fixture['run']>>): number[] {
  const attempts = windows.map(({ step, timeline }) => JSON.stringify([step, timeline]));
  return [...new Set(attempts)].map((attempt) => attempts.filter((each) => each === attempt).length);
}
