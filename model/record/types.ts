import type { Day, EachValues, Moment, WindowSize } from '../calendar/types';
import type { ErrorCode } from '../errors';
import type { BackfillInput } from '../input/schema';
import type { RunDiff } from './diff';

export type RunStatus = 'running' | 'paused' | 'completed' | 'failed' | 'cancelled';
export type WindowStatus = 'pending' | 'running' | 'done' | 'failed' | 'skipped' | 'cancelled' | 'unknown';

/** A value of a result row. DECIMAL is always text; BIGINT is text where a number would not be exact. */
export type Cell = string | number | boolean | null;

export interface QueryResult {
  /** The query's name in a `parallel` step. */
  name?: string;
  columns: string[];
  rows: Cell[][];
  /** The query had more rows than are kept here. */
  cut?: boolean;
}

export interface AttemptRecord {
  /** ISO timestamps. `endedAt` is missing while the attempt runs. */
  startedAt: string;
  endedAt?: string;
  worker: string;
  error?: string;
}

export interface WindowRecord {
  step: string;
  /** Its first and last day; or hour, as `2024-03-01T05`. */
  from: Moment | null;
  to: Moment | null;
  /** The values of `--each` that it runs with. */
  each?: EachValues;
  attempts: number;
  status: WindowStatus;
  /** Why the window failed, was skipped or is in doubt; while it runs, why it is retrying or waiting. */
  error?: string;
  /** The statement that failed, or that is running now. Long ones are cut. */
  statement?: { line: number; sql: string; progress?: string };
  /** The latest attempts, oldest first. */
  timeline?: AttemptRecord[];
  /** Time that the server spent committing, where it says. */
  commitMs?: number;
  results?: QueryResult[];
  /** The exact sum of a `parallel` step's results, where each is a single number. */
  total?: Cell;
  exportedRows?: number;
}

export interface PartitionRecord {
  /** As the server spells it, such as `dt=20240101/kind=buy`. Empty for an unpartitioned table. */
  name: string;
  /** The partition's date, or the first day of its month. */
  date?: Day;
  files: number;
  bytes: number;
  targetFiles: number;
  action: 'keep' | 'compact' | 'skip';
  reason: string;
  /** The figures before compaction, once it has been carried out. */
  before?: { files: number; bytes: number };
  /** Its rows before and after the run, where `keepOld` has counted them. */
  rows?: { before: number; after: number };
}

export interface UndoneTable {
  name: string;
  /** How many partitions have their old rows again, and how many that the run had added are gone. */
  restored: number;
  removed: number;
  /** Left as they are. */
  left: { name: string; reason: string }[];
}

export interface TableRecord {
  name: string;
  files: number;
  bytes: number;
  partitionCount: number;
  /** How many partitions have the action `compact`. */
  toCompact: number;
  partitions: PartitionRecord[];
  /** Only the worst partitions are listed; `backfill files` lists all. */
  partitionsCut?: boolean;
  before?: { files: number; bytes: number };
}

export interface StepRecord {
  name: string;
  /** Null for a step without dates, which runs once. */
  window: WindowSize | null;
  /** Steps that it waits for, named or inferred. */
  needs: string[];
}

/** Everything that is known about a run. A compaction has one step, `compact`, whose windows are its batches. */
export interface RunRecord {
  version: 1;
  id: string;
  type: 'backfill' | 'compact' | 'undo';
  status: RunStatus;
  /** What a run that is still open is doing. */
  phase?: 'inspecting' | 'writing' | 'counting' | 'compacting' | 'restoring';
  from: Moment | null;
  to: Moment | null;
  startedAt: string;
  endedAt?: string;
  /** With `between`: when windows may start again. An ISO timestamp. */
  waitsUntil?: string;
  /** The cap in force now. */
  concurrency: number;
  steps: StepRecord[];
  windows: WindowRecord[];
  tables: TableRecord[];
  /** Of a run that only compares. */
  diff?: RunDiff;
  /** Of an undo. */
  undone?: UndoneTable[];
  /** With `keepOld`: until when the run can be undone. */
  keptUntil?: string;
  warnings: string[];
  /** Why the run as a whole failed. `code` is set where it was refused or could not connect. */
  error?: { code?: ErrorCode; message: string };
  /** Of a run that failed or was cancelled: the input that, with this record, continues it. */
  input?: BackfillInput;
}
