/** What an engine can do, as data: rules ask for a capability, never for an engine's name. */
export interface Dialect {
  engine: 'spark' | 'hive';
  /** Such as `4.1.4`. */
  version: string;
  /** Applied to every session, under the user's own settings. */
  settings: Setting[];
  /** Spark's own writer shares `_temporary` among jobs and can overwrite in static mode. */
  nativeWriter: boolean;
  /** A dynamic overwrite stages in a folder of its own (Spark 3.1.1 and later, Hive). */
  privateDynamicStaging: boolean;
  acidTables: boolean;
  /** How a write is gathered into few files: Spark's hint, counted hash buckets, or the engine's own settings. */
  shaping: 'rebalance' | 'buckets' | 'settings';
  /** How a query's columns are renamed: `FROM (query) q(a, b)`, or `WITH q(a, b) AS (query)`. */
  columnAliases: 'subquery' | 'cte';
  /** How a row fails its query: `raise_error(text)`, a failing `reflect` call, or a bare `assert_true`. */
  raise: 'raise_error' | 'reflect' | 'assert_true';
  /** The setting that picks a scheduler pool. */
  poolSetting?: string;
  schedulerMode?: 'FAIR' | 'FIFO';
  /** All clients share one session's settings and temporary views. */
  sharedSession: boolean;
  /** Several statements can run at the same time on one session. */
  parallelStatements: boolean;
}

export interface Setting {
  key: string;
  value: string;
  reason: string;
}
