/** What an engine can do, as data: rules ask for a capability, never for an engine's name. */
export interface Dialect {
  engine: 'spark' | 'hive';
  /** Such as `4.1.4`. */
  version: string;
  /** What an older release does not have. */
  lacks?: Feature[];
  /** Hive's lock manager gives a dynamic overwrite the whole of its table. */
  locksTables?: boolean;
  /** Applied to every session, under the user's own settings. */
  settings: Setting[];
  /** What a plain client's session has for the settings that decide what a write does. */
  serverSettings?: Record<string, string>;
  /** A PARTITION clause's value is cast like any other, so that `hr=05` names the text `5`. */
  typedPartitionValues?: boolean;
  /** Spark's own writer shares `_temporary` among jobs and can overwrite in static mode. */
  nativeWriter: boolean;
  /** A dynamic overwrite stages in a folder of its own (Spark 3.1.1 and later, Hive). */
  privateDynamicStaging: boolean;
  acidTables: boolean;
  /** How a write is gathered into few files: Spark's hint, counted hash buckets, or the engine's own settings. */
  shaping: 'rebalance' | 'buckets' | 'settings';
  /**
   * How a query's columns are renamed: `FROM (query) q(a, b)`, or `WITH q(a, b) AS (query) INSERT …`. The second does
   * not compile before Hive 4, nor where Hive's cost-based planner steps aside, as it does for `DISTRIBUTE BY`, so it
   * is kept for queries whose own column names are not known.
   */
  columnAliases: 'subquery' | 'cte';
  /**
   * How a row fails its query: `raise_error(text)`, a failing `reflect` call, or `decode` with the text as the name
   * of a character set. Hive's `reflect` swallows errors, and its `assert_true` takes no text.
   */
  raise: 'raise_error' | 'reflect' | 'decode';
  /** The setting that switches the server's own `${…}` substitution. */
  substitutionSetting: string;
  /** A statement goes on when its connection drops, and a new connection can follow it. */
  outlivesConnection: boolean;
  /** The engine is reached through Kyuubi. */
  gateway?: 'kyuubi';
  /** Settings that the server does not let a session change. `settings` and `shapingSettings` leave them out. */
  lockedSettings: string[];
  /** The setting that picks a scheduler pool. */
  poolSetting?: string;
  schedulerMode?: 'FAIR' | 'FIFO';
  /** All clients share one session's settings and temporary views. */
  sharedSession: boolean;
  /** Several statements can run at the same time on one session. */
  parallelStatements: boolean;
}

export type Feature =
  | 'binaryFiles'
  | 'columnAliases'
  | 'describeQuery'
  | 'hintColumns'
  | 'longHashes'
  | 'raiseError'
  | 'resetKey'
  | 'unixMicros';

export function lacks(dialect: Dialect, feature: Feature): boolean {
  return dialect.lacks?.includes(feature) ?? false;
}

export interface Setting {
  key: string;
  value: string;
  reason: string;
}

/** Settings under which a shaped write comes out as files near the target size, given in bytes. */
export function shapingSettings(dialect: Dialect, targetFileSize: number): Setting[] {
  const settings = SHAPING_SETTINGS[dialect.shaping](String(Math.round(targetFileSize)));
  return settings.filter(({ key }) => !dialect.lockedSettings.includes(key));
}

const SHAPING_SETTINGS: Record<Dialect['shaping'], (bytes: string) => Setting[]> = {
  rebalance: (bytes) => [
    { key: 'spark.sql.adaptive.coalescePartitions.enabled', value: 'true', reason: 'merges small tasks' },
    { key: 'spark.sql.adaptive.advisoryPartitionSizeInBytes', value: bytes, reason: 'aims at the target file size' },
    {
      key: 'spark.sql.adaptive.coalescePartitions.parallelismFirst',
      value: 'false',
      reason: 'prefers files of that size to more tasks',
    },
  ],
  buckets: () => [],
  settings: (bytes) => [
    { key: 'hive.merge.tezfiles', value: 'true', reason: 'merges small files before they are committed' },
    { key: 'hive.merge.mapredfiles', value: 'true', reason: 'does the same on MapReduce' },
    { key: 'hive.merge.size.per.task', value: bytes, reason: 'aims at the target file size' },
    {
      key: 'hive.merge.smallfiles.avgsize',
      value: String(Math.round(Number(bytes) / 2)),
      reason: 'merges where that halves the files',
    },
  ],
};

/**
 * An expression that fails its query with the text of `messageSql`, for use as
 * `CASE WHEN ok THEN value WHEN <this> IS NULL THEN value END`, which keeps the value's type.
 *
 * The message hides behind a test that never holds but is not deterministic. Without it Spark drops the whole CASE
 * where `value` is a literal NULL, and Hive raises while compiling where the message is constant. Hive drops a CASE
 * over a literal NULL even so: let `value` be the date itself.
 */
export function raiseExpression(dialect: Dialect, messageSql: string): string {
  switch (dialect.raise) {
    case 'raise_error':
      return `raise_error(if(spark_partition_id() < 0, NULL, ${messageSql}))`;
    case 'reflect':
      return `reflect('java.lang.Integer', 'parseInt', if(spark_partition_id() < 0, NULL, ${messageSql}))`;
    case 'decode':
      return `decode(binary(''), if(rand() < 0, NULL, ${messageSql}))`;
  }
}

export function asRecord(settings: Setting[]): Record<string, string> {
  return Object.fromEntries(settings.map(({ key, value }) => [key, value]));
}

export const PARTITION_LIMIT = 'hive.exec.max.dynamic.partitions';
export const OVERWRITE_MODE = 'spark.sql.sources.partitionOverwriteMode';
/** While it holds, Spark's own writer fills partitioned tables that are STORED AS PARQUET or ORC. */
export const CONVERT_INSERTS = 'spark.sql.hive.convertInsertingPartitionedTable';
export const CONVERT_FORMAT: Record<string, string> = {
  parquet: 'spark.sql.hive.convertMetastoreParquet',
  orc: 'spark.sql.hive.convertMetastoreOrc',
};
export const UNTYPED_PARTITION_VALUES = [
  'spark.sql.legacy.keepPartitionSpecAsStringLiteral',
  'spark.sql.legacy.skipTypeValidationOnAlterPartition',
];
