import type { Partition, TableFacts } from '../../../model/tables';
import { partitionFilter } from '../../../planning/partitions/partition-filter';
import { formatPartitionName } from '../../../planning/partitions/partition-names';
import { quoteName, quoteTable } from '../../../script/sql/quote';
import type { ResultSet } from '../../session';
import { unlessRefused } from '../queries';
import type { FormatAdapter } from './adapter';

/**
 * Delta's log decides which files are live; its folders also hold dead ones, so they are never listed. `DESCRIBE
 * DETAIL` covers only a whole table, so partitions are counted by a scan that reads no column.
 */
export const deltaTables: FormatAdapter = {
  async listPartitions(session, table, limit) {
    const levels = levelsSql(table).join(', ');
    const sql = `SELECT DISTINCT ${levels} FROM ${quoteTable(table.name)} ORDER BY ${levels}`;
    const { rows } = await session.query(sql, { maxRows: limit });
    return rows.map((row) => toPartition(table, row));
  },

  async countFiles(session, table, partitions) {
    const levels = table.partitionColumns.map((_, level) => `level${level}`);
    const named = levelsSql(table).map((sql, level) => `${sql} AS level${level}`);
    const count = (file: string, size: string): Promise<ResultSet> =>
      session.query(
        `SELECT ${['count(*)', 'sum(size)', 'bit_xor(xxhash64(file))', ...levels].join(', ')} FROM (
           SELECT ${['file', 'max(size) AS size', ...levels].join(', ')} FROM (
             SELECT ${[`${file} AS file`, `${size} AS size`, ...named].join(', ')}
             FROM ${quoteTable(table.name)} WHERE ${partitionFilter(table.partitionColumns, partitions)}
           ) GROUP BY ${['file', ...levels].join(', ')}
         ) ${levels.length > 0 ? `GROUP BY ${levels.join(', ')}` : ''}`,
      );
    // Before Spark 3.3 there is no _metadata.
    const { rows } =
      (await unlessRefused(count('_metadata.file_path', '_metadata.file_size'))) ??
      (await count('input_file_name()', 'input_file_block_start() + input_file_block_length()'));
    return new Map(
      rows.map(([files, bytes, listing, ...cells]) => [
        toPartition(table, cells).name,
        { files: Number(files), bytes: Number(bytes), listing: String(listing ?? '') },
      ]),
    );
  },
};

function levelsSql(table: TableFacts): string[] {
  return table.partitionColumns.map(({ name }) => `CAST(${quoteName(name)} AS STRING)`);
}

function toPartition(table: TableFacts, cells: unknown[]): Partition {
  const values = cells.map((cell) => (cell === null ? null : String(cell)));
  return { name: formatPartitionName(table.partitionColumns, values), values };
}
