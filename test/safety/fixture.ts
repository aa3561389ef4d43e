import type { BackfillInput } from '../../index';
import { useHarness } from '../support/harness';

export const IN_WINDOW = "dt BETWEEN '${date_start}' AND '${date_end}'";
export const PARQUET = '(id INT) PARTITIONED BY (dt STRING) STORED AS PARQUET';
export const TEXT = '(id INT) PARTITIONED BY (dt STRING) STORED AS TEXTFILE';
export const USING = '(id INT, dt STRING) USING parquet PARTITIONED BY (dt)';

/** What `src` holds. The range is one window in January and one in February, or three daily ones. */
export const SOURCE = ['20240130', '20240131', '20240201'].flatMap((dt, day) => [`${dt}:${day}`, `${dt}:${day + 3}`]);
/** A row outside the range, which no run may touch. */
export const OLD = '20231231:99';

/** A harness whose database has `src`, in which each of two tasks or files has a row for every day. */
export function useFixture(server?: Parameters<typeof useHarness>[0], engine: 'spark' | 'hive' = 'spark') {
  const harness = useHarness(server);
  beforeAll(() =>
    engine === 'spark'
      ? harness.execute(
          `CREATE VIEW src AS SELECT CAST(id AS INT) AS id, date_format(date_add(DATE '2024-01-30', CAST(id % 3 AS INT)), 'yyyyMMdd') AS dt FROM range(0, 6, 1, 2)`,
        )
      : harness.execute(
          'CREATE TABLE src (id INT, dt STRING) STORED AS TEXTFILE',
          `INSERT INTO src VALUES ${SOURCE.map((row) => `(${row.slice(9)}, '${row.slice(0, 8)}')`).join(', ')}`,
        ),
  );

  const inputOf = (sql: string, options: BackfillInput = {}) => ({ sql, from: '20240130', to: '20240201', ...options });
  const run = (sql: string, options?: BackfillInput) => harness.run(inputOf(sql, { retries: 0, ...options }));
  return {
    ...harness,
    run,
    plan: (sql: string, options?: BackfillInput) => harness.api().plan(inputOf(sql, options)),

    /** Creates a table, and puts rows such as `20231231:99` into it. */
    async create(table: string, definition: string, ...rows: string[]) {
      const values = rows.map((row) => `(${row.slice(9)}, '${row.slice(0, 8)}')`);
      await harness.execute(`CREATE TABLE ${table} ${definition}`);
      if (rows.length > 0)
        await harness.execute(
          `INSERT INTO ${table} ${engine === 'hive' && /PARTITIONED BY/.test(definition) ? 'PARTITION (dt) ' : ''}VALUES ${values.join(', ')}`,
        );
    },

    async content(table: string, date = 'dt') {
      return (await harness.rows(`SELECT ${date}, id FROM ${table}`)).map((row) => row.join(':')).sort();
    },

    /** With no retries, so that a race between windows cannot heal itself. */
    async complete(sql: string, options?: BackfillInput) {
      const record = await run(sql, options);
      const errors = [record.error, ...record.windows.map(({ error }) => error)].filter(Boolean);
      expect({ status: record.status, errors }).toEqual({ status: 'completed', errors: [] });
      return record;
    },

    async refusal(sql: string, options?: BackfillInput) {
      const record = await run(sql, options);
      expect(record.windows.filter(({ attempts }) => attempts > 0)).toEqual([]);
      return record.error?.message;
    },

    async folderOf(table: string) {
      const rows = await harness.rows(`DESCRIBE FORMATTED ${table}`);
      return new URL(String(rows.find(([label]) => label === 'Location')?.[1])).pathname;
    },
  };
}

export type Fixture = ReturnType<typeof useFixture>;

export function filesByPartition({ tables }: Awaited<ReturnType<Fixture['run']>>) {
  return tables.flatMap(({ partitions }) => partitions.map(({ files }) => files));
}
