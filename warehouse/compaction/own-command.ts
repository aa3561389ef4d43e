import type { Partition, TableFacts, TableFormat } from '../../model/tables';
import type { BatchResult } from '../../planning/compaction/batch-result';
import type { Batch } from '../../planning/compaction/batches';
import { planTable } from '../../planning/compaction/policy';
import { plainPredicate } from '../../planning/partitions/levels';
import { parsePartitionName } from '../../planning/partitions/partition-names';
import { quoteName, quoteString, quoteTable } from '../../script/sql/quote';
import type { Engine } from '../engines/engine';
import { partitionSpec } from '../engines/formats/metastore';
import type { Session } from '../session';
import { requireTable, workbench } from './workbench';

type Statements = (table: TableFacts, partitions: Partition[], targetFileSize: number) => string[];

const COMMANDS: Partial<Record<TableFormat, Statements>> = {
  iceberg(table, partitions, targetFileSize) {
    const parts = table.name.split('.');
    const catalog = parts.length > 2 ? parts[0] : undefined;
    const where = plainPredicate(table.partitionColumns, partitions);
    const options = `map('target-file-size-bytes', '${targetFileSize}')`;
    return [
      `CALL ${quoteName(catalog ?? 'spark_catalog')}.system.rewrite_data_files(
         table => ${quoteString(quoteTable(table.name))}, options => ${options}${where && `, where => ${quoteString(where)}`})`,
    ];
  },
  delta(table, partitions, targetFileSize) {
    const where = plainPredicate(table.partitionColumns, partitions);
    return [
      `SET spark.databricks.delta.optimize.minFileSize=${targetFileSize}`,
      `SET spark.databricks.delta.optimize.maxFileSize=${targetFileSize}`,
      `OPTIMIZE ${quoteTable(table.name)}${where && ` WHERE ${where}`}`,
    ];
  },
  // Not AND WAIT, which never returns on a server that runs no compactor.
  acid: (table, partitions) =>
    partitions.map((partition) => {
      const spec = partition.name && ` PARTITION (${partitionSpec(table, partition)})`;
      return `ALTER TABLE ${quoteTable(table.name)}${spec} COMPACT 'major'`;
    }),
};

/** Compacts a batch of an Iceberg, Delta or Hive ACID table. Their commands are atomic, so any attempt may be repeated. */
export async function compactByOwnCommand(
  engine: Engine,
  session: Session,
  batch: Batch,
  signal?: AbortSignal,
): Promise<BatchResult> {
  const bench = workbench(engine, session, signal);
  const table = await requireTable(bench, batch.table);
  const statements = COMMANDS[table.format];
  if (!statements) throw new Error(`${table.name} has no compaction command of its own.`);

  const counted = await engine.countFiles(bench.session, table, batch.partitions.map(parsePartitionName));
  const plans = planTable(table, counted, batch).partitions;
  const chosen = counted.filter((_, index) => plans[index]?.action === 'compact');
  const result: BatchResult = {
    compacted: [],
    skipped: plans.filter(({ action }) => action !== 'compact').map(({ name, reason }) => ({ name, reason })),
  };
  if (chosen.length === 0) return result;
  for (const sql of statements(table, chosen, Math.round(batch.targetFileSize))) await bench.session.query(sql);

  const after = await engine.countFiles(bench.session, table, chosen);
  const unchanged =
    table.format === 'acid'
      ? "it is queued for Hive's own compactor: see SHOW COMPACTIONS"
      : "the format's own command left its files as they were";
  for (const [index, { name, files, bytes }] of chosen.entries()) {
    const now = after[index];
    if (!now || now.files >= files) result.skipped.push({ name, reason: unchanged });
    else result.compacted.push({ name, files: now.files, bytes: now.bytes, before: { files, bytes } });
  }
  return result;
}
