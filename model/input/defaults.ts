/** Every default of a run. They are frozen into the job at its start, so a later release cannot change an open run. */
export const DEFAULTS = {
  concurrency: 10,
  retries: 3,
  dateFormat: 'yyyyMMdd',
  targetFileSize: '128MB',
  rowsPerFile: 10_000_000,
  outageTimeout: '30m',
} as const;

/** Goes up when the same script would give other SQL or other windows. A run keeps the edition that it began with. */
export const EDITION = 2;

export const COMPACT_CONCURRENCY = 4;
export const KEEP_FOR = '14d';
export const WAIT_TIMEOUT = '1h';
export const EXPORT_DEFAULTS = { route: 'worker', batchSize: 10_000, writers: 2 } as const;
export const OUTPUT_FORMAT = 'parquet';
export const TIME_ZONE = 'UTC';
export const TASK_QUEUE = 'backfill';
export const LISTED_RUNS = 20;
export const QUERY_ROWS = 1000;
/** How long running windows may take to finish once their worker is told to stop. */
export const DRAIN_TIMEOUT = '10m';

export const LIMITS = {
  concurrency: 500,
  steps: 200,
  windows: 100_000,
  /** Over all steps. Each is in the memo, which is stored anew whenever a window ends. */
  ranges: 2000,
  /** A window's names and values of `--each` are part of its activity's id, which Temporal keeps short. */
  eachCharacters: 200,
  /** All of a run's SQL travels in one Temporal payload, beside its plan and progress. */
  jobBytes: 768 * 1024,
  yamlAliases: 1000,
} as const;

export function isCap(value: unknown): value is number {
  return typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= LIMITS.concurrency;
}
