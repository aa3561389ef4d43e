import type { Cell } from '../../../model/record/types';
import type { Partition, TableFacts } from '../../../model/tables';
import { formatPartitionName } from '../../../planning/partitions/partition-names';
import { quoteTable } from '../../../script/sql/quote';
import type { Session } from '../../session';
import type { Figures, FormatAdapter } from './adapter';

type Field = TableFacts['partitionColumns'][number];

/** Read from Iceberg's manifests. Its folders also hold the files of old snapshots, so they are never listed. */
export const icebergTables: FormatAdapter = {
  async listPartitions(session, table, limit) {
    return [...(await readManifests(session, table)).values()].slice(0, limit).map(({ partition }) => partition);
  },
  async countFiles(session, table) {
    return new Map([...(await readManifests(session, table))].map(([name, { figures }]) => [name, figures]));
  },
};

async function readManifests(
  session: Session,
  table: TableFacts,
): Promise<Map<string, { partition: Partition; figures: Figures }>> {
  // The catalog caches a table for 30 seconds.
  await session.query(`REFRESH TABLE ${quoteTable(table.name)}`);
  const totals = 'count(*) AS files, sum(file_size_in_bytes) AS bytes, bit_xor(xxhash64(file_path)) AS listing';
  const files = `${quoteTable(table.name)}.files`;
  const { columns, rows } = await session.query(
    table.partitionColumns.length === 0
      ? `SELECT ${totals} FROM ${files}`
      : `SELECT files, bytes, listing, p.* FROM (SELECT partition AS p, ${totals} FROM ${files} GROUP BY 1) ORDER BY p`,
  );
  // The files of an earlier partition spec have other fields, and count under null in the current ones.
  const fieldNames = columns.slice(3).map(({ name }) => name.toLowerCase());
  const fields = table.partitionColumns.map((field) => {
    const index = fieldIndex(field, fieldNames, table);
    return { field, index, name: fieldNames[index] ?? field.name };
  });
  const counted = new Map<string, { partition: Partition; figures: Figures }>();
  for (const [count, bytes, listing, ...cells] of rows) {
    const values = fields.map(({ field, index }) => spell(field, cells[index] ?? null));
    const name = formatPartitionName(fields, values);
    const earlier = counted.get(name)?.figures;
    const figures = {
      files: (earlier?.files ?? 0) + Number(count),
      bytes: (earlier?.bytes ?? 0) + Number(bytes),
      listing: `${earlier?.listing ?? ''}${listing ?? ''}`,
    };
    counted.set(name, { partition: { name, values }, figures });
  }
  return counted;
}

/** Iceberg names the field of `days(ts)` `ts_day`. One that a user has named is found by its place. */
function fieldIndex(field: Field, fieldNames: string[], table: TableFacts): number {
  const byName = field.transform
    ? fieldNames.findLastIndex((name) => name.startsWith(`${field.name}_${field.transform?.slice(0, 3)}`))
    : fieldNames.indexOf(field.name);
  const byPlace = fieldNames.length - table.partitionColumns.length + table.partitionColumns.indexOf(field);
  return byName === -1 ? byPlace : byName;
}

/** Years, months and hours are stored as counts since 1970, and spelt here as in Iceberg's folder names. */
function spell({ transform }: Field, cell: Cell): string | null {
  if (cell === null) return null;
  const count = Number(cell);
  if (transform === 'years') return String(1970 + count);
  if (transform === 'months') return new Date(Date.UTC(1970, count)).toISOString().slice(0, 7);
  if (transform === 'hours') return new Date(count * 3_600_000).toISOString().slice(0, 13).replace('T', '-');
  return String(cell);
}
