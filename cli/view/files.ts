import type { PartitionRecord, TableRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { formatBytes, indent, oneLine, plural, table } from './typesetting';

/** `372 files, 87.0 MiB in 31 partitions` */
export function describeSize({ files, bytes, partitionCount, partitions }: TableRecord): string {
  const isPartitioned = partitions[0]?.name !== '';
  const where = isPartitioned ? ` in ${plural(partitionCount, 'partition')}` : '';
  return `${plural(files, 'file')}, ${formatBytes(bytes)}${where}`;
}

/** What is left to compact, and what cannot be, as sentences. */
export function describeCompaction(record: TableRecord): string[] {
  const sentences: string[] = [];
  const planned = record.partitions.filter((partition) => partition.action === 'compact' && !partition.before);
  if (planned.length > 0) {
    const saved = planned.reduce((sum, partition) => sum + partition.files - partition.targetFiles, 0);
    const bound = planned.length < record.toCompact && record.partitionsCut ? 'at most ' : '';
    const left = plural(record.files - saved, 'file');
    sentences.push(`Compacting ${plural(record.toCompact, 'partition')} would leave ${bound}${left}.`);
  }
  const skipped = record.partitions.filter((partition) => partition.action === 'skip');
  if (skipped[0]) {
    const count = `${record.partitionsCut ? 'at least ' : ''}${plural(skipped.length, 'partition')}`;
    const oneReason = skipped.every((partition) => partition.reason === skipped[0]?.reason);
    sentences.push(`Skipped ${count}${oneReason ? '' : ', for example'}: ${oneLine(skipped[0].reason)}`);
  }
  return sentences.length > 0 || record.toCompact > 0 || record.before ? sentences : ['Nothing to compact.'];
}

export function summarizeTable(record: TableRecord): string {
  const { name, before } = record;
  const history = before ? [`Before compaction: ${plural(before.files, 'file')}, ${formatBytes(before.bytes)}.`] : [];
  const sentences = [...history, ...describeCompaction(record)].map((sentence) => indent(sentence));
  return [`${oneLine(name)}: ${describeSize(record)}`, ...sentences].join('\n');
}

function partitionName(partition: PartitionRecord): string {
  return partition.name || '(whole table)';
}

function describeAction(partition: PartitionRecord): string {
  if (partition.before) return `compacted from ${formatCount(partition.before.files)}`;
  return partition.action === 'compact' ? `compact to ${formatCount(partition.targetFiles)}` : partition.action;
}

/** For each partition: its name, files, size, plan and reason. */
export function partitionRows({ partitions }: TableRecord): string[][] {
  return partitions.map((partition) => [
    partitionName(partition),
    formatCount(partition.files),
    formatBytes(partition.bytes),
    describeAction(partition),
    partition.reason,
  ]);
}

function listPartitions(record: TableRecord): string {
  const rows = partitionRows(record);
  const list = table(['PARTITION', 'FILES', 'SIZE', 'PLAN', 'REASON'], rows);
  return record.partitionsCut ? `${list}\n(only the worst ${formatCount(rows.length)} are listed)` : list;
}

/** Every partition of every table. The totals come last, where they stay on the screen. */
export function describeFiles(tables: TableRecord[]): string {
  if (tables.length === 0) return 'No tables were counted.';
  return tables
    .flatMap((record) => [...(record.partitions.length > 0 ? [listPartitions(record)] : []), summarizeTable(record)])
    .join('\n\n');
}
