import type { Moment } from '../calendar/types';

/** Partitions whose first copy is in one kept table. */
export interface UndoBatch {
  table: string;
  from: Moment | null;
  to: Moment | null;
  /** That table, and then the later ones that speak of the same partitions. */
  shelves: string[];
  partitions: string[];
}
