import type { Dialect } from '../../../model/dialect';
import { isAtLeast } from '../../../model/release';
import type { Partition, TableFacts } from '../../../model/tables';
import { partitionFilter } from '../../../planning/partitions/partition-filter';
import { WHOLE_TABLE } from '../../../planning/partitions/partition-names';
import { quoteName, quoteString, quoteTable } from '../../../script/sql/quote';
import { type Session, StatementError } from '../../session';
import { textRows, unlessRefused } from '../queries';
import { type Figures, type FormatAdapter, NO_FILES } from './adapter';
import { CUSTOM_LOCATION, defaultFolder, dfsPattern, NESTED_FILES, pathOf, UNLISTED } from './locations';
import { hasOwnFormat, MIXED_FORMAT, partitionSpec, registeredPartitions } from './metastore';

/** Hive's tables that are not transactional: a folder of files for each partition. */
export function hiveFileTables({ version }: Dialect): FormatAdapter {
  const seesSubfolders = isAtLeast(version, '3.0');
  return {
    listPartitions: registeredPartitions,
    countFiles: (session, table, all) => countFiles(session, table, all, seesSubfolders),
  };
}

/**
 * Whether two listings differ in their times alone, as they can for the same files: without `dfs` the time is also
 * that of the table's folder, and a busy server garbles some answers of `dfs`.
 */
export function differOnlyInTime(one: string, other = ''): boolean {
  const sizes = /^\d+\/\d+\//.exec(one)?.[0];
  return sizes !== undefined && one !== other && other.startsWith(sizes);
}

const PARTITIONS_PER_QUERY = 500;

/** Three statements count hundreds of partitions, where `dfs` is allowed. Otherwise each partition takes one. */
async function countFiles(
  session: Session,
  table: TableFacts,
  all: Partition[],
  seesSubfolders: boolean,
): Promise<Map<string, Figures>> {
  const counted = new Map<string, Figures>();
  for (let start = 0; start < all.length; start += PARTITIONS_PER_QUERY) {
    const partitions = all.slice(start, start + PARTITIONS_PER_QUERY);
    const planned = await unlessRefused(plannedFolders(session, table, partitions));
    const inPlace = partitions.filter((partition) => planned?.has(defaultFolder(table, partition)));
    const inBulk = new Map(await countFolders(session, table, inPlace));
    for (const partition of partitions) {
      const shown = inBulk.get(partition.name) ?? (await showPartition(session, table, partition));
      const isSure = seesSubfolders || inBulk.has(partition.name) || shown.files === 0;
      counted.set(partition.name, isSure ? shown : { obstacle: UNLISTED, ...shown });
    }
    // The two ways give different listings, so a missing folder must not change the way for its neighbours.
    const existing = inPlace.filter(({ name }) => counted.get(name)?.files);
    if (inBulk.size === 0 && existing.length < inPlace.length) {
      for (const [name, figures] of await countFolders(session, table, existing)) counted.set(name, figures);
    }
    for (const partition of inPlace.filter((each) => planned?.get(defaultFolder(table, each))?.hasOwnFormat)) {
      counted.set(partition.name, { ...NO_FILES, ...counted.get(partition.name), obstacle: MIXED_FORMAT });
    }
  }
  return counted;
}

/** The folders that these partitions are registered at. The plan of a scan describes every partition that it reads. */
async function plannedFolders(
  session: Session,
  table: TableFacts,
  partitions: Partition[],
): Promise<Map<string, { hasOwnFormat: boolean }>> {
  if (table.partitionColumns.length === 0)
    return new Map([[defaultFolder(table, WHOLE_TABLE), { hasOwnFormat: false }]]);
  const filter = partitionFilter(table.partitionColumns, partitions);
  const rows = await textRows(session, `EXPLAIN EXTENDED SELECT * FROM ${quoteTable(table.name)} WHERE ${filter}`);
  const [, ...blocks] = rows.join('\n').split(/^ +Partition$/m);
  return new Map(
    blocks.map((block) => {
      const field = (label: string): string => new RegExp(`^ +${label} (.*)$`, 'm').exec(block)?.[1] ?? '';
      return [
        pathOf(field('location')),
        { hasOwnFormat: hasOwnFormat(table, field('input format:'), field('serde:')) },
      ];
    }),
  );
}

/** Empty where it cannot be done: `dfs` is often for admins only, and one missing folder fails it. */
async function countFolders(
  session: Session,
  table: TableFacts,
  partitions: Partition[],
): Promise<[string, Figures][]> {
  const root = table.location?.replace(/\/+$/, '') ?? '';
  // A folder's time shows that a file was replaced, but folders in object stores have none.
  if (partitions.length === 0 || !/^(file|hdfs|viewfs):/.test(root)) return [];
  const folders = partitions.map(({ name }) => dfsPattern(name === '' ? root : `${root}/${name}`)).join(' ');
  try {
    const counts = await textRows(session, `dfs -count ${folders}`);
    const times = await textRows(session, `dfs -stat %Y ${folders}`);
    // The server captures its own standard output to answer, which other clients' commands can disturb.
    if (times.length !== partitions.length || !/^\d+$/.test(times.join(''))) return [];
    return partitions.flatMap((partition, index) => {
      const [, folderCount, files, bytes, path = ''] = /(\d+) +(\d+) +(\d+) (.*)/.exec(`${counts[index]}`) ?? [];
      if (pathOf(path) !== defaultFolder(table, partition)) return [];
      const figures = { files: Number(files), bytes: Number(bytes), listing: `${files}/${bytes}/${times[index]}` };
      return [[partition.name, Number(folderCount) > 1 ? { ...figures, obstacle: NESTED_FILES } : figures]];
    });
  } catch (error) {
    if (error instanceof StatementError && error.kind !== 'lost') return [];
    throw error;
  }
}

async function showPartition(session: Session, table: TableFacts, partition: Partition): Promise<Figures> {
  const [database = '', name = ''] = table.name.split('.');
  const spec = partition.name === '' ? '' : `PARTITION (${partitionSpec(table, partition)})`;
  const sql = `SHOW TABLE EXTENDED IN ${quoteName(database)} LIKE ${quoteString(name)} ${spec}`;
  const lines = await textRows(session, sql).catch((error: unknown) => {
    if (error instanceof StatementError && error.message.includes('Partition not found')) return undefined;
    throw error;
  });
  if (!lines) return NO_FILES;
  const field = (key: string): string =>
    lines.find(([line]) => line?.startsWith(`${key}:`))?.[0]?.slice(key.length + 1) ?? '';
  // Hive prints `unknown` for a folder that is missing.
  const files = Number(field('totalNumberFiles')) || 0;
  const bytes = Number(field('totalFileSize')) || 0;
  const figures = { files, bytes, listing: `${files}/${bytes}/${field('lastUpdateTime')}` };
  if (pathOf(field('location')) !== defaultFolder(table, partition)) return { ...figures, obstacle: CUSTOM_LOCATION };
  return hasOwnFormat(table, field('inputformat'), undefined) ? { ...figures, obstacle: MIXED_FORMAT } : figures;
}
