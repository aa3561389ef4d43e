import type { Column } from '../model/tables';
import type { TargetColumn, TargetTable } from './database';
import { type ExportRun, refusal, type StagedColumn, type StagedKind } from './export-run';

const KINDS: Record<string, StagedKind> = {
  binary: 'binary',
  boolean: 'boolean',
  tinyint: 'integer',
  smallint: 'integer',
  int: 'integer',
  bigint: 'integer',
  float: 'float',
  double: 'double',
  date: 'date',
  timestamp: 'timestamp',
  timestamp_ntz: 'timestamp',
};

/** Case counts only between columns that differ in nothing else. */
export function findColumn({ columns }: TargetTable, name: string): TargetColumn | undefined {
  return (
    columns.find((column) => column.name === name) ??
    columns.find((column) => column.name.toLowerCase() === name.toLowerCase())
  );
}

export function listColumns({ columns }: TargetTable): string {
  return columns.map((column) => column.name).join(', ');
}

/** Pairs each of the query's columns with the target's of the same name. The target's others get their defaults. */
export function matchColumns(
  { target: table, dateColumn, keyColumns, job }: ExportRun,
  columns: Column[],
): StagedColumn[] {
  const filled = new Set<TargetColumn>();
  const staged = columns.map(({ name, type }, index): StagedColumn => {
    const target = findColumn(table, name);
    if (!target) {
      throw refusal(
        `The query's column ${name} is not in ${table.name}, which has ${listColumns(table)}. Columns match by name: rename it with AS, or leave it out.`,
      );
    }
    if (filled.has(target)) throw refusal(`The query has two columns named ${name}. Leave one out.`);
    filled.add(target);
    const kind = KINDS[type] ?? 'text';
    if ((kind === 'binary') !== (target.kind === 'binary') && type !== 'void') {
      throw refusal(
        `The query's column ${name} is ${type}, but in ${table.name} it is ${target.type}. Binary goes only into binary: convert it in the query.`,
      );
    }
    return { name: `c${index}`, kind: target.kind === 'binary' ? 'binary' : kind, target };
  });
  const lacking = [dateColumn, ...keyColumns.map(({ target }) => target)].find(
    (column) => column && !filled.has(column),
  );
  if (job.window && lacking)
    throw refusal(`The query has no column ${lacking.name}, so its rows would belong to no window. Select it.`);
  return staged;
}
