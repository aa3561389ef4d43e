import type { Partition, TableFacts } from '../model/tables';
import { quoteName, quoteTable } from '../script/sql/quote';
import type { Engine } from './engines/engine';
import { partitionSpec } from './engines/formats/metastore';
import type { Session } from './session';

/** Leaves each partition registered, with a folder and no rows, whatever it had before. For tables of plain files. */
export async function emptyPartitions(
  { dialect }: Engine,
  session: Session,
  table: TableFacts,
  partitions: Partition[],
): Promise<void> {
  const name = quoteTable(table.name);
  const columns = table.columns.filter((column) => !table.partitionColumns.some((level) => level.name === column.name));
  const nothing = `SELECT ${columns.map((column) => quoteName(column.name)).join(', ')} FROM ${name} WHERE false`;
  // Spark refuses to overwrite what it reads, and Hive has no NULL of a nested type.
  const nulls = `SELECT ${columns.map((column) => `NULL AS ${quoteName(column.name)}`).join(', ')} WHERE false`;

  for (const partition of partitions) {
    const spec = partition.name && ` PARTITION (${partitionSpec(table, partition)})`;
    await session.query(`INSERT OVERWRITE TABLE ${name}${spec} ${dialect.nativeWriter ? nulls : nothing}`);
  }
}
