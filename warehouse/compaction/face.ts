import type { Partition, TableFacts } from '../../model/tables';
import { quoteTable } from '../../script/sql/quote';
import { dataColumns } from './column-types';
import { asLines, withOneHeader } from './lines';
import { addPartitions, levelsOf, rawTableName } from './raw-table';
import type { Staging } from './staging-table';
import type { Workbench } from './workbench';

/** The table through which a copy was read and is written back: the target itself, or a raw table over its folders. */
export function faceOf({ rewriter }: Workbench, table: TableFacts, { name, manifest }: Required<Staging>): TableFacts {
  if (manifest.holds === 'lines' || manifest.holds === 'headed-lines') return asLines(table, name);
  return rewriter.needsRawTable(table) ? { ...table, name: rawTableName(name) } : table;
}

export async function createRawTable(bench: Workbench, raw: TableFacts, partitions: Partition[]): Promise<void> {
  await bench.session.query(bench.rewriter.rawTableSql(raw, dataColumns(raw), levelsOf(raw, partitions[0])));
  await addPartitions(bench.session, raw.name, raw, partitions);
}

/** The same, ready to use. A raw table holds nothing of its own, so it is made again if somebody dropped it. */
export async function openFace(
  bench: Workbench,
  table: TableFacts,
  staging: Required<Staging>,
  partitions: Partition[],
): Promise<TableFacts> {
  const face = faceOf(bench, table, staging);
  if (face === table) return table;
  await createRawTable(bench, face, partitions);
  await bench.rewriter.refresh(bench.session, face.name);
  return face;
}

/** The rows that the swap writes, as they follow FROM. */
export function copySql(face: TableFacts, staging: Required<Staging>): string {
  const name = sourceOf(staging);
  return staging.manifest.holds === 'headed-lines' ? withOneHeader(face, name) : quoteTable(name);
}

export function sourceOf({ name, manifest }: Required<Staging>): string {
  return manifest.source ?? name;
}
