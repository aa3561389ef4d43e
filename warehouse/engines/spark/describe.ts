import { isAtLeast } from '../../../model/release';
import type { Column, Partition, TableFacts, TableFormat } from '../../../model/tables';
import { FILE_SOURCES } from '../../../model/tables';
import { quoteTable } from '../../../script/sql/quote';
import { percentDecode } from '../../percent-decode';
import type { Session } from '../../session';
import { metastoreFormat, partitionSpec } from '../formats/metastore';
import { textRows, unlessMissing } from '../queries';
import { splitSections, toColumn } from '../sections';

export async function describeTable(session: Session, name: string, version: string): Promise<TableFacts | null> {
  const rows = await unlessMissing(textRows(session, `DESCRIBE TABLE EXTENDED ${quoteTable(name)}`));
  if (!rows) return null;
  const sections = splitSections(rows);
  const columns = (sections.get('') ?? []).map(toColumn);
  const details = new Map(sections.get('# Detailed Table Information')?.map(([key, value = '']) => [key, value]));
  // A table's options reach its writer, so they beat a property of the same name.
  const properties = parseProperties(details.get('Table Properties'), details.get('Storage Properties'));
  const location = details.get('Location');
  const query = details.get('View Text');
  const home =
    details.get('View Catalog and Namespace') ?? details.get('View Default Database') ?? details.get('Database') ?? '';
  const printsUri = details.has('Database') && !isAtLeast(version, '3.4');

  return {
    name: (qualifiedName(details) ?? name).toLowerCase(),
    ...formatOf(details, properties),
    serde: details.get('Serde Library'),
    columns,
    partitionColumns: [
      ...(sections.get('# Partition Information') ?? []).map(toColumn),
      ...(sections.get('# Partitioning') ?? []).flatMap(([, field = '']) => toPartitionField(field, columns)),
    ],
    external: details.get('Type') === 'EXTERNAL',
    bucketed: details.has('Num Buckets'),
    ...(location && { location: printsUri ? percentDecode(location) : location }),
    properties,
    ...(query && { view: { query, database: plainTableName(home).toLowerCase() } }),
  };
}

/** Where one registered partition lies, and how it is read. */
export async function describePartition(
  session: Session,
  table: TableFacts,
  partition: Partition,
): Promise<{ location: string; inputFormat: string; serde?: string }> {
  const sql = `DESCRIBE TABLE EXTENDED ${quoteTable(table.name)} PARTITION (${partitionSpec(table, partition)})`;
  const rows = splitSections(await textRows(session, sql)).get('# Detailed Partition Information');
  const details = new Map(rows?.map(([key, value]) => [key, value]));
  return {
    location: details.get('Location') ?? '',
    inputFormat: details.get('InputFormat') ?? '',
    serde: details.get('Serde Library'),
  };
}

/** `dt`, `days(ts)` or `bucket(16, id)`. An unpartitioned table may have one row with no field. */
function toPartitionField(field: string, columns: Column[]): TableFacts['partitionColumns'] {
  if (field === '') return [];
  const [, transform, inside] = /^(\w+)\((.*)\)$/.exec(field) ?? [];
  const source = (inside ?? field).replace(/^\d+, |, \d+$|`/g, '').toLowerCase();
  const type = columns.find(({ name }) => name === source)?.type ?? 'string';
  return [{ name: source, type, ...(transform && { transform }) }];
}

/** Spark prints `[a=1, b=2]` and escapes nothing, so only a comma before something like a key divides two entries. */
function parseProperties(...lists: (string | undefined)[]): Record<string, string> {
  const entries = lists.flatMap((list) => (list && list !== '[]' ? list.slice(1, -1).split(/, ?(?=[\w.-]+=)/) : []));
  return Object.fromEntries(
    entries.map((entry) => [entry.slice(0, entry.indexOf('=')).toLowerCase(), entry.slice(entry.indexOf('=') + 1)]),
  );
}

function qualifiedName(details: Map<string | undefined, string>): string | undefined {
  if (details.has('Database')) return `${details.get('Database')}.${details.get('Table')}`;
  const name = details.get('Name');
  // A table that is addressed by its path, such as delta.`/data/t`, keeps the name that it was asked by.
  return name?.includes('/') ? undefined : name && plainTableName(name);
}

export function plainTableName(printed: string): string {
  return printed.replaceAll('`', '').replace(/^spark_catalog\./, '');
}

function formatOf(
  details: Map<string | undefined, string>,
  properties: Record<string, string>,
): { format: TableFormat; fileFormat: string } {
  // A temporary view has no details at all.
  if (details.size === 0 || details.get('Type') === 'VIEW') return { format: 'view', fileFormat: '' };
  const provider = (details.get('Provider') ?? 'unknown').toLowerCase().replace(/^org\.apache\.spark\.sql\./, '');
  if (provider === 'hive') return metastoreFormat(details.get('InputFormat') ?? '', properties);
  if (provider === 'delta') return { format: 'delta', fileFormat: 'parquet' };
  if (provider === 'iceberg') return { format: 'iceberg', fileFormat: properties['write.format.default'] ?? 'parquet' };
  return { format: FILE_SOURCES.includes(provider) ? 'datasource' : 'other', fileFormat: provider };
}
