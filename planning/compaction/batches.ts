import type { PartitionRecord } from '../../model/record/types';

export interface BatchLimits {
  partitions: number;
  bytes: number;
}

/** Well under the 1,000 partitions that Hive's loader accepts, and little enough to copy again after a failure. */
export const BATCH_LIMITS: BatchLimits = { partitions: 300, bytes: 16 * 1024 ** 3 };

/**
 * Groups the partitions that are to be compacted, so that many small ones share one job. Neighbours stay together,
 * since a batch is read by a range. A partition above the byte limit has a batch to itself.
 */
export function planBatches(partitions: PartitionRecord[], limits: BatchLimits = BATCH_LIMITS): PartitionRecord[][] {
  const batches: PartitionRecord[][] = [];
  let bytes = 0;
  for (const partition of partitions.filter(({ action }) => action === 'compact')) {
    const last = batches.at(-1);
    if (last && last.length < limits.partitions && bytes + partition.bytes <= limits.bytes) {
      last.push(partition);
      bytes += partition.bytes;
    } else {
      batches.push([partition]);
      bytes = partition.bytes;
    }
  }
  return batches;
}

export interface Batch {
  table: string;
  /** Names, as `planTable` gives them. */
  partitions: string[];
  /** In bytes. */
  targetFileSize: number;
}
