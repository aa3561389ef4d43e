export interface Batch {
  table: string;
  /** Names, as `planTable` gives them. */
  partitions: string[];
  /** In bytes. */
  targetFileSize: number;
}

export interface SkippedPartition {
  name: string;
  reason: string;
}

export interface CompactedPartition {
  name: string;
  files: number;
  bytes: number;
  before: { files: number; bytes: number };
}

export interface BatchResult {
  compacted: CompactedPartition[];
  /** Left as they were, by any step of the batch. */
  skipped: SkippedPartition[];
}
