import type { TableRecord } from '../../model/record/types';

/** The table's record once a batch is through. The totals move too, since the list of partitions may be cut. */
export function afterBatch(table: TableRecord, { compacted, skipped }: BatchResult): TableRecord {
  const done = new Map(compacted.map((partition) => [partition.name, partition]));
  const reasons = new Map(skipped.map(({ name, reason }) => [name, reason]));
  const change = (figure: 'files' | 'bytes'): number =>
    compacted.reduce((sum, partition) => sum + partition[figure] - partition.before[figure], 0);
  return {
    ...table,
    files: table.files + change('files'),
    bytes: table.bytes + change('bytes'),
    toCompact: Math.max(0, table.toCompact - done.size - reasons.size),
    before: table.before ?? { files: table.files, bytes: table.bytes },
    partitions: table.partitions.map((partition) => {
      const [now, reason] = [done.get(partition.name), reasons.get(partition.name)];
      if (now) return { ...partition, ...now, action: 'keep', reason: 'compacted' };
      return reason === undefined ? partition : { ...partition, action: 'skip', reason };
    }),
  };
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
