// Hourly jobs whose rows, not the PARTITION clause, name the partition.
import { useFixture } from '../../safety/fixture';

const db = useFixture();
const HOURS = { from: '2024-01-30T22', to: '2024-01-31T00', window: 'hour' } as const;
const IN_HOUR = "at >= '{{ data_interval_start }}' AND at < '{{ data_interval_end }}'";
const IN_SLOT = "slot BETWEEN '${date_start:yyyyMMddHH}' AND '${date_end:yyyyMMddHH}'";
const DYNAMIC = 'SET spark.sql.sources.partitionOverwriteMode=dynamic;';
const DAY = "date_format(at, 'yyyyMMdd')";
let tables = 0;

beforeAll(() =>
  db.execute(`CREATE TABLE events USING parquet AS SELECT id, at, date_format(at, 'yyyyMMddHH') AS slot
    FROM (SELECT id, TIMESTAMP '2024-01-30 21:00:00' + make_interval(0, 0, 0, 0, 0, int(id) * 30) AS at FROM range(10))`),
);

/** Makes an empty table with the partition columns that `spec` names. */
async function jobOn(spec: string, select: string, where: string) {
  const table = `hourly_${++tables}`;
  const columns = spec.includes('hr') ? 'dt STRING, hr STRING' : 'dt STRING';
  await db.execute(`CREATE TABLE ${table} (id BIGINT) USING parquet PARTITIONED BY (${columns})`);
  return {
    table,
    sql: `INSERT OVERWRITE ${table} PARTITION (${spec}) SELECT id, ${select} FROM events WHERE ${where}`,
  };
}

test.each([
  ['dt', 'slot', IN_SLOT],
  ['dt', "date_format(at, 'yyyyMMddHH')", IN_HOUR],
  ['dt, hr', 'substr(slot, 1, 8), substr(slot, 9, 2)', IN_SLOT],
  ['dt, hr', 'substr(at, 1, 10), substr(at, 12, 2)', IN_HOUR],
  ["dt = '${date_start}', hr", "lpad(hour(at), 2, '0')", IN_HOUR],
])('every hour keeps its rows: PARTITION (%s) from %s', async (spec, select, where) => {
  const { table, sql } = await jobOn(spec, select, where);
  await db.complete(`${DYNAMIC} ${sql}`, HOURS);

  expect((await db.rows(`SELECT id FROM ${table} ORDER BY id`)).flat().map(Number)).toEqual([2, 3, 4, 5, 6, 7]);
  expect(await db.rows(`SHOW PARTITIONS ${table}`)).toHaveLength(3);
});

test.each([
  ['dt', DAY, IN_HOUR],
  ['dt', 'substr(slot, 1, 8)', IN_SLOT],
  ['dt', "date_format(at + INTERVAL 1 HOUR, 'yyyyMMdd')", IN_HOUR],
  ['dt, hr', `${DAY}, id % 2`, IN_HOUR],
  // In the server's static mode, each hour empties the whole day.
  ["dt = '${date_start}', hr", 'hour(at)', IN_HOUR],
])('hours that would replace each other are refused: PARTITION (%s) from %s', async (spec, select, where) => {
  const { sql } = await jobOn(spec, select, where);

  expect(await db.refusal(sql, HOURS)).toMatch(/several windows would overwrite/i);
});
