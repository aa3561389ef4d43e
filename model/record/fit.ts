import { jsonBytes, within } from '../payload';
import type { TableRecord } from './types';

/** Keeps each table's totals, and as many of its worst partitions as fit. */
export function fitTables(tables: TableRecord[], bytes: number): TableRecord[] {
  if (jsonBytes(tables) <= bytes) return tables;
  const excess = ({ files, targetFiles, before }: TableRecord['partitions'][number]): number =>
    (before?.files ?? files) - targetFiles;
  return tables.map((table) => {
    const kept = new Set(
      within(
        bytes / tables.length - 300,
        table.partitions.toSorted((a, b) => excess(b) - excess(a)),
      ),
    );
    if (kept.size === table.partitions.length) return table;
    return { ...table, partitions: table.partitions.filter((partition) => kept.has(partition)), partitionsCut: true };
  });
}
