import type { Claim } from '../../planning/record/stored';
import type { Dialect } from '../../planning/sql/dialect';
import type { AttemptOptions } from '../window/task';

/** What every step of one compaction shares. */
export interface CompactionTask {
  table: string;
  dialect: Dialect;
  options: AttemptOptions;
  settings: Record<string, string>;
  /** In bytes. */
  targetFileSize: number;
  claims: Claim[];
}
