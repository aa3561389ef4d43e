// A partition's rows are its state. Unlike its files, they stay the same through a compaction.
import { isVersioned, type Partition, type TableFacts } from '../../model/tables';
import { isOpaque, levelsIn, plainPredicate } from '../../planning/partitions/levels';
import { partitionFilter } from '../../planning/partitions/partition-filter';
import { formatPartitionName, WHOLE_TABLE } from '../../planning/partitions/partition-names';
import { quoteTable } from '../../script/sql/quote';
import { readFingerprints } from '../compaction/fingerprints';
import type { Workbench } from '../compaction/workbench';
import { NO_ROWS, type States } from './notes';

/** The table without its buckets and truncations: what lies under the other levels is kept and restored as one. */
export function byPlainLevels(table: TableFacts): TableFacts {
  return { ...table, partitionColumns: table.partitionColumns.filter((field) => !isOpaque(field)) };
}

/** The partitions of `byPlainLevels(table)`. */
export async function listUnits({ engine, session }: Workbench, table: TableFacts): Promise<Partition[]> {
  const levels = levelsIn(table.partitionColumns);
  if (levels.length === 0) return [WHOLE_TABLE];
  const all = await engine.listPartitions(session, table);
  if (!isVersioned(table)) return all;
  const units = all.map((partition) => {
    const values = table.partitionColumns.flatMap((field, level) =>
      isOpaque(field) ? [] : [partition.values[level] ?? null],
    );
    return { name: formatPartitionName(levels, values), values };
  });
  return [...new Map(units.map((unit) => [unit.name, unit])).values()];
}

export function unitFilter(table: TableFacts, units: Partition[]): string {
  const { partitionColumns } = byPlainLevels(table);
  return isVersioned(table)
    ? plainPredicate(partitionColumns, units) || 'TRUE'
    : partitionFilter(partitionColumns, units);
}

export async function readStates(bench: Workbench, table: TableFacts, listed: Partition[]): Promise<States> {
  if (listed.length === 0) return {};
  const { partitionColumns } = byPlainLevels(table);
  // A folder may spell a number as `month=01`.
  const units = listed.map(({ name, values }) => ({
    name,
    values: values.map((value, level) =>
      /int$/.test(partitionColumns[level]?.type ?? '') ? (value?.replace(/^0+(?=\d)/, '') ?? null) : value,
    ),
  }));
  const levels = levelsIn(partitionColumns).map(({ sql }, level) => ({
    sql,
    name: `backfill_level${level}`,
    type: 'string',
  }));
  const data = table.columns.filter(
    ({ name }) => isVersioned(table) || !partitionColumns.some((level) => level.name === name),
  );
  const rows = `(SELECT ${['*', ...levels.map(({ sql, name }) => `${sql} AS ${name}`)].join(', ')}
    FROM ${quoteTable(table.name)} WHERE ${unitFilter(table, units)}) levelled`;
  await bench.rewriter.refresh(bench.session, table.name);
  const levelled = {
    ...table,
    columns: [...data, ...levels],
    partitionColumns: levels.map(({ name, type }) => ({ name, type })),
  };
  const readings = await readFingerprints(bench, levelled, units, rows);
  return Object.fromEntries(units.map(({ name }) => [name, readings.get(name)?.fingerprint ?? NO_ROWS]));
}
