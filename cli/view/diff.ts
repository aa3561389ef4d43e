import type { Diff } from '../../api/diff';
import type { PartitionDiff, TableDiff } from '../../model/record/diff';
import { formatCount } from '../../model/text';
import { formatCell } from './result-rows';
import { summarize } from './summary';
import { formatDuration, indent, oneLine, plural, table, truncate } from './typesetting';

const MOST_PARTITIONS = 20;
const CELL_WIDTH = 30;

export function describeDiff(diff: Diff): string {
  const { estimate, tables } = diff;
  const times = estimate && [...new Set([estimate.leastMs, estimate.mostMs].map(formatDuration))].join(' to ');
  return [
    ...tables.map(describeTable),
    estimate &&
      `That is ${formatCount(estimate.sampled)} of ${plural(estimate.windows, 'window')}. At this pace the whole run takes about ${times}.`,
    diff.status === 'completed'
      ? [...diff.warnings.map((warning) => `Warning: ${oneLine(warning)}`), 'Nothing was written.'].join('\n')
      : summarize({ ...diff, tables: [] }),
  ]
    .filter(Boolean)
    .join('\n\n');
}

export function countsOf({ name, before, after, added, removed, columns = [] }: PartitionDiff): string[] {
  return [name || '(whole table)', ...[before, after, added, removed].map(formatCount), columns.join(', ')];
}

export const COUNTS_HEADER = ['Partition', 'Before', 'After', 'Added', 'Removed', 'Columns that differ'];

export function describeChange({ partitions, partitionsCut, before, after, added, removed }: TableDiff): string {
  if (added + removed === 0) return `no change in ${plural(before, 'row')}`;
  const changed = partitions.filter((partition) => partition.added + partition.removed > 0).length;
  const where = partitionsCut
    ? `over ${plural(changed, 'partition')}`
    : `${formatCount(changed)} of ${plural(partitions.length, 'partition')}`;
  return `${where} would change: ${formatCount(before)} rows before and ${formatCount(after)} after, ${formatCount(added)} added and ${formatCount(removed)} removed`;
}

function describeTable(diff: TableDiff): string {
  const changed = diff.partitions.filter(({ added, removed }) => added + removed > 0);
  const more =
    changed.length > MOST_PARTITIONS ? `\n(${formatCount(changed.length - MOST_PARTITIONS)} more; --json has all)` : '';
  const header = COUNTS_HEADER.map((label) => label.toUpperCase());
  const number = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 12 });
  const totals = Object.entries(diff.totals)
    .filter(([column]) => diff.columns.includes(column))
    .map(([column, { before, after }]) => [
      column,
      number(before),
      number(after),
      before === 0 ? '' : `${after >= before ? '+' : ''}${((100 * (after - before)) / Math.abs(before)).toFixed(2)}%`,
    ]);
  const columns = Object.keys(diff.examples[0]?.row ?? {});
  const examples = diff.examples.map(({ change, partition, row }) => [
    `${change === 'added' ? '+' : '-'} ${partition}`,
    ...columns.map((column) => truncate(oneLine(formatCell(row[column] ?? null)), CELL_WIDTH)),
  ]);
  const parts = [
    changed.length > 0 && table(header, changed.slice(0, MOST_PARTITIONS).map(countsOf)) + more,
    totals.length > 0 && table(['TOTAL OF', 'BEFORE', 'AFTER', 'CHANGE'], totals),
    examples.length > 0 && table(['EXAMPLES', ...columns], examples),
  ];
  return [
    `${oneLine(diff.name)}: ${describeChange(diff)}.`,
    ...parts.flatMap((part) => (part ? indent(part) : [])),
  ].join('\n\n');
}
