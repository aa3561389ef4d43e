// What a run notes in the tables that it makes beside its targets. Later releases read it: add optional fields only.
import type { DateRange } from './calendar/types';

/** The run that a window belongs to. */
export interface Owner {
  id: string;
  /** The first execution of the run, which tells it from other runs of the same id. */
  origin: string;
  /** It was continued from a saved record, and so has another origin than its first part. */
  continues?: boolean;
}

/** The property `backfill.label` of a table of staged or kept rows. */
export interface Label extends Owner {
  table: string;
  /** Of the windows that it was made for. */
  dates: DateRange | null;
  /** ISO timestamps. */
  madeAt: string;
  expiresAt: string;
}

export const LABEL = 'backfill.label';

/** What one run has beside one table, as `backfill kept` lists it. */
export interface KeptRecord {
  id: string;
  /** Tells this run from others of its id. */
  run: string;
  /** `old` rows, for `undo`; or `staged` rows that were not published. */
  kind: 'old' | 'staged';
  table: string;
  from: string | null;
  to: string | null;
  partitions: number;
  /** Zero for Iceberg and Delta, whose own snapshots hold the old rows. */
  bytes: number;
  madeAt: string;
  expiresAt: string;
  /** The tables that hold it. */
  tables: string[];
}
