// A million rows from Spark into PostgreSQL and MariaDB, against one INSERT for each row.
//   npx jiti bench/export.ts [SPARK_URL]     (without a URL, it starts a Spark of its own)
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { quoteString } from '../planning/sql/quote';
import { jdbcJars, startMariaDb, startPostgres, type TestDatabase } from '../test/support/databases';
import { startSpark } from '../test/support/servers/spark';
import { createWarehouse } from '../warehouse/connect';
import type { ExportJob } from '../warehouse/export/export';
import type { Measured, Order } from './export-process';

const ROWS = 1_000_000;
const WARM_UP_ROWS = 50_000;
const SAMPLE_ROWS = 10_000;

export interface ExportFigure {
  database: string;
  route: ExportJob['route'];
  rows: number;
  seconds: number;
  rowsPerSecond: number;
  /** One INSERT for each row, each with its own commit, as a driver does by default. */
  rowByRowPerSecond: number;
  speedUp: number;
  /** The same INSERTs inside one transaction. */
  rowByRowInTransactionPerSecond: number;
  /** Of the process that exports, which holds no Temporal worker. */
  peakRssMb: number;
}

const sales = (rows: number): string => `
  SELECT id, date_add(DATE '2024-01-01', CAST(id * 31 / ${rows} AS INT)) AS dt, concat('customer ', id % 9973) AS customer,
    CAST(id % 100000 / 100 AS DECIMAL(12, 2)) AS amount, CAST(id % 7 AS INT) AS quantity,
    timestamp_seconds(1704067200 + id) AS sold_at
  FROM range(0, ${rows}, 1, 4)`;

export async function benchExport(sparkUrl: string): Promise<ExportFigure[]> {
  const initSql = (await jdbcJars()).map((jar) => `ADD JAR ${quoteString(jar)};`).join('\n');
  const figures: ExportFigure[] = [];
  for (const [name, start, timestamp] of [
    ['PostgreSQL', startPostgres, 'timestamp'],
    ['MariaDB', startMariaDb, 'datetime'],
  ] as const) {
    const database = await start();
    try {
      await database.query(`CREATE TABLE sales (id bigint PRIMARY KEY, dt date, customer varchar(40),
        amount decimal(12, 2), quantity int, sold_at ${timestamp}(6))`);
      const baseline = await rowByRow(sparkUrl, database);
      for (const route of ['worker', 'spark'] as const) {
        await exportSales({ url: sparkUrl, initSql }, database, route, WARM_UP_ROWS);
        const { seconds, peakRssMb } = await exportSales({ url: sparkUrl, initSql }, database, route, ROWS);
        const rowsPerSecond = Math.round(ROWS / seconds);
        const speedUp = Number((rowsPerSecond / baseline.rowByRowPerSecond).toFixed(1));
        figures.push({ database: name, route, rows: ROWS, seconds, rowsPerSecond, ...baseline, speedUp, peakRssMb });
      }
    } finally {
      await database.stop();
    }
  }
  return figures;
}

/** In a process of its own, so that the peak memory is the export's alone. */
async function exportSales(
  warehouse: Order['warehouse'],
  database: TestDatabase,
  route: ExportJob['route'],
  rows: number,
): Promise<Measured> {
  await database.query('TRUNCATE TABLE sales');
  const job: ExportJob = {
    ...{ sql: sales(rows), table: 'sales', dateColumn: 'dt', dateFormat: 'yyyyMMdd', database: database.config },
    ...{ window: { from: '2024-01-01', to: '2024-01-31' }, route, batchSize: 10_000, writers: 2 },
  };
  const jiti = join(__dirname, '..', 'node_modules', '.bin', 'jiti');
  const { stdout } = await promisify(execFile)(process.execPath, [jiti, join(__dirname, 'export-process.ts')], {
    env: { ...process.env, EXPORT_ORDER: JSON.stringify({ warehouse, job } satisfies Order) },
  });
  const [[count, distinct] = []] = await database.query('SELECT count(*), count(DISTINCT id) FROM sales');
  if (Number(count) !== rows || Number(distinct) !== rows) throw new Error(`Exported ${count} rows of ${rows}.`);
  return JSON.parse(stdout);
}

/** Only the inserts are timed, whereas an export's time includes its query. */
async function rowByRow(
  sparkUrl: string,
  database: TestDatabase,
): Promise<Pick<ExportFigure, 'rowByRowPerSecond' | 'rowByRowInTransactionPerSecond'>> {
  const session = await createWarehouse({ url: sparkUrl }).open();
  const { rows } = await session.query(sales(SAMPLE_ROWS)).finally(() => session.close());
  const marks = database.config.url.startsWith('postgres') ? '$1, $2, $3, $4, $5, $6' : '?, ?, ?, ?, ?, ?';
  const rate = async (inTransaction: boolean): Promise<number> => {
    await database.query('TRUNCATE TABLE sales');
    const started = performance.now();
    if (inTransaction) await database.query('BEGIN');
    for (const row of rows) await database.query(`INSERT INTO sales VALUES (${marks})`, row);
    if (inTransaction) await database.query('COMMIT');
    return Math.round(rows.length / ((performance.now() - started) / 1000));
  };
  return { rowByRowInTransactionPerSecond: await rate(true), rowByRowPerSecond: await rate(false) };
}

async function main(sparkUrl: string | undefined): Promise<void> {
  if (sparkUrl) return console.table(await benchExport(sparkUrl));
  const spark = await startSpark({ javaOpts: ['-XX:TieredStopAtLevel=4'] });
  await main(spark.url).finally(spark.stop);
}

if (process.argv[1] === __filename) void main(process.argv[2]);
