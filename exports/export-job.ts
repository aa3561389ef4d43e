import type { DateRange } from '../model/calendar/types';

import type { Dialect } from '../model/dialect';

export interface DatabaseConfig {
  /** `postgres://`, `postgresql://`, `mysql://` or `mariadb://`, then `host:port/database`. */
  url: string;
  /** These beat the URL's own. */
  user?: string;
  password?: string;
  /** For the Spark route: the database as the cluster reaches it. Derived from `url` by default. */
  jdbcUrl?: string;
}

export interface ExportJob {
  /** One query, with its placeholders filled in. */
  sql: string;
  dialect: Dialect;
  /** `table` or `schema.table`. */
  table: string;
  /** Needed unless `window` is null. */
  dateColumn?: string;
  /** For a window of hours, where `dateColumn` holds only the day. */
  hourColumn?: string;
  /** The dates to replace, and the values of `--each`; null replaces the whole table. */
  window: DateRange | null;
  /** A spelling that the query may use for its dates, besides `yyyyMMdd` and `yyyy-MM-dd`. */
  dateFormat: string;
  route: 'worker' | 'spark';
  /** Rows in each round trip. */
  batchSize: number;
  /** Connections that Spark's executors open. The worker route always uses one. */
  writers: number;
  database: DatabaseConfig;
  /** Lets a query that returns no row delete the window's old rows. */
  allowEmpty?: boolean;
}

export interface ExportHooks {
  signal: AbortSignal;
  /** The caller's fence, called just before COMMIT. If it rejects, the window is rolled back. */
  beforeCommit(rows: number): Promise<void>;
}
