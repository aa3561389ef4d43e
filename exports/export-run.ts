import { type Session, StatementError } from '../warehouse/session';
import type { Database, TargetColumn, TargetTable } from './database';
import type { ExportJob } from './export-job';

/** A column that tells a window's rows from those of other windows with the same days. */
export interface KeyColumn {
  target: TargetColumn;
  /** How the window's own rows may spell it. */
  values: string[];
}

/** One attempt at one window. */
export interface ExportRun {
  session: Session;
  job: ExportJob;
  database: Database;
  target: TargetTable;
  dateColumn: TargetColumn | undefined;
  /** Besides its dates, what a window finds its own rows by. */
  keyColumns: KeyColumn[];
  signal: AbortSignal;
}

/** How a value is spelt in staging: `binary` is base64, `instant` is microseconds since 1970, the rest as printed. */
export type StagedKind =
  'text' | 'binary' | 'boolean' | 'integer' | 'float' | 'double' | 'date' | 'timestamp' | 'instant';

export interface StagedColumn {
  /** Its name in the staging table, which needs no quotes. */
  name: string;
  kind: StagedKind;
  target: TargetColumn;
}

/** A window's rows, in the database but not yet in the target. */
export interface Staged {
  /** Quoted. */
  table: string;
  columns: StagedColumn[];
  rows: number;
}

/** A failure that every attempt would meet again. */
export function refusal(message: string): StatementError {
  return new StatementError(message, 'permanent', { beforeCommit: true });
}
