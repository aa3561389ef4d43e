import { type Dialect, lacks } from '../../../model/dialect';
import type { Partition, TableFacts } from '../../../model/tables';
import { partitionFilter, partitionKey, partitionKeySql } from '../../../planning/partitions/partition-filter';
import { quoteTable } from '../../../script/sql/quote';
import { percentDecode } from '../../percent-decode';
import type { Session } from '../../session';
import { setAll, textRows, unlessRefused } from '../queries';
import { describePartition } from '../spark/describe';
import { isMissingPath, withFileView } from '../spark/file-view';
import { type Figures, type FormatAdapter, NO_FILES } from './adapter';
import {
  CUSTOM_LOCATION,
  defaultFolder,
  escapeGlob,
  folderSql,
  isDefaultFolder,
  NESTED_FILES,
  pathOf,
  UNLISTED,
} from './locations';
import { registeredPartitions } from './metastore';

/** Spark's `STORED AS` and `USING` tables: a folder of files for each partition. */
export function sparkFileTables(dialect: Dialect): FormatAdapter {
  return {
    listPartitions: registeredPartitions,
    countFiles: (session, table, all) => countFiles(session, dialect, table, all),
  };
}

/** Bounds the length of a statement, and the listing that the server holds at one time. */
const PARTITIONS_PER_QUERY = 2000;
/** A task costs as much as the status of hundreds of local files. */
const LOCAL_PARTITIONS_PER_TASK = 500;

/**
 * Lists the folders where the partitions should be, which opens no file. Whatever is not found there, because it has
 * moved or because paths are forbidden, is counted by the slower way through the table.
 */
async function countFiles(
  session: Session,
  dialect: Dialect,
  table: TableFacts,
  all: Partition[],
): Promise<Map<string, Figures>> {
  await unlessRefused(setAll(session, listingSettings(table)));
  const counted = new Map<string, Figures>();
  for (let start = 0; start < all.length; start += PARTITIONS_PER_QUERY) {
    const partitions = all.slice(start, start + PARTITIONS_PER_QUERY);
    const [listed, registered] = await Promise.all([
      unlessRefused(listFolders(session, dialect, table, partitions).catch(noneIfMissing)),
      unlessRefused(registeredFolders(session, table, partitions)),
    ]);
    const elsewhere: Partition[] = [];
    for (const partition of partitions) {
      const figures = listed?.get(partition.name);
      const inPlace = registered?.has(defaultFolder(table, partition)) ?? figures !== undefined;
      if (listed && inPlace) counted.set(partition.name, figures ?? NO_FILES);
      else elsewhere.push(partition);
    }
    for (const [name, figures] of await scanExisting(session, dialect, table, elsewhere, listed !== undefined)) {
      counted.set(name, listed ? figures : { obstacle: UNLISTED, ...figures });
    }
  }
  return counted;
}

/** They stay in the session, where they change no result. */
function listingSettings(table: TableFacts): Record<string, string> {
  return {
    'spark.sql.maxMetadataStringLength': '100000000',
    // Above 32 folders Spark starts a task for each, which takes ten times as long as listing a local disk itself.
    ...(isLocal(table) && { 'spark.sql.sources.parallelPartitionDiscovery.threshold': '1000000' }),
  };
}

async function listFolders(
  session: Session,
  dialect: Dialect,
  table: TableFacts,
  wanted: Partition[],
): Promise<Map<string, Figures>> {
  const hint = isLocal(table) ? `/*+ COALESCE(${Math.ceil(wanted.length / LOCAL_PARTITIONS_PER_TASK)}) */` : '';
  const rows = await withFileView(session, dialect, folderPattern(table, wanted), 'names', (view) =>
    textRows(
      session,
      `SELECT ${folderSql('path')}, count(*), sum(length), ${listingSql(dialect, 'path, length, modificationTime')}
     FROM (SELECT ${hint} path, length, modificationTime FROM ${view}) GROUP BY 1`,
    ),
  );

  const root = defaultFolder(table, { name: '' });
  const depth = table.partitionColumns.length;
  const counted = new Map<string, Figures>();
  for (const [folder = '', ...figures] of rows.sort()) {
    const levels = pathOf(lacks(dialect, 'binaryFiles') ? percentDecode(folder) : folder)
      .slice(root.length)
      .split('/')
      .slice(1);
    add(counted, levels.slice(0, depth).join('/'), figures, levels.length > depth ? NESTED_FILES : undefined);
  }
  return counted;
}

function noneIfMissing(error: unknown): Map<string, Figures> {
  if (isMissingPath(error)) return new Map();
  throw error;
}

/**
 * With a slash inside the braces, Hadoop visits each folder directly and does not list their parent. It drops
 * escapes there, so the two special characters that a partition's name can hold become wildcards.
 */
export function folderPattern(table: TableFacts, partitions: Partition[]): string {
  const root = escapeGlob((table.location ?? '').replace(/\/+$/, ''));
  if (table.partitionColumns.length === 0) return root;
  return `${root}{${partitions.map(({ name }) => `/${name.replace(/[,}]/g, '?')}`).join(',')}}`;
}

/**
 * Spark has no statement that gives the locations of many partitions, but the plan of a scan names them all.
 * Undefined where the table is read through a Hive serde, whose plan does not.
 */
async function registeredFolders(
  session: Session,
  table: TableFacts,
  partitions: Partition[],
): Promise<Set<string> | undefined> {
  if (table.partitionColumns.length === 0) return new Set([defaultFolder(table, { name: '' })]);
  const filter = partitionFilter(table.partitionColumns, partitions);
  const plan = (await textRows(session, `EXPLAIN SELECT 1 FROM ${quoteTable(table.name)} WHERE ${filter}`)).join();
  const [, count, list = ''] = /InMemoryFileIndex\((\d+) paths\)\[(.*)\], PartitionFilters:/s.exec(plan) ?? [];
  const folders = list.split(/, (?=[a-z][\w+.-]*:\/)/);
  // A partition spelt `month=01` in an integer column escapes the filter, and must not pass for one that has moved.
  return Number(count) === partitions.length && folders.length === partitions.length
    ? new Set(folders.map(pathOf))
    : undefined;
}

/** A Hive serde fails on a folder that is gone. That is rare, so only then is each partition asked for its place. */
async function scanExisting(
  session: Session,
  dialect: Dialect,
  table: TableFacts,
  partitions: Partition[],
  defaultFoldersAreEmpty: boolean,
): Promise<Map<string, Figures>> {
  try {
    return await scanTable(session, dialect, table, partitions);
  } catch (error) {
    if (!defaultFoldersAreEmpty || !isMissingPath(error)) throw error;
    const moved: Partition[] = [];
    for (const partition of partitions) {
      const { location } = await describePartition(session, table, partition);
      if (!isDefaultFolder(table, partition, location)) moved.push(partition);
    }
    return scanTable(session, dialect, table, moved);
  }
}

/** Sees only files that hold rows, and of each file the part up to the end of its last rows. */
async function scanTable(
  session: Session,
  dialect: Dialect,
  table: TableFacts,
  partitions: Partition[],
): Promise<Map<string, Figures>> {
  const counted = new Map<string, Figures>();
  if (partitions.length === 0) return counted;
  await session.query(`REFRESH TABLE ${quoteTable(table.name)}`);
  const rows = await textRows(
    session,
    `SELECT part, ${folderSql('file')}, count(*), sum(size), ${listingSql(dialect, 'file, size')} FROM (
       SELECT part, file, max(size) AS size FROM (
         SELECT ${partitionKeySql(table.partitionColumns)} AS part, input_file_name() AS file,
                input_file_block_start() + input_file_block_length() AS size
         FROM ${quoteTable(table.name)} WHERE ${partitionFilter(table.partitionColumns, partitions)}
       ) GROUP BY 1, 2
     ) GROUP BY 1, 2`,
  );
  const byKey = new Map(partitions.map((partition) => [partitionKey(partition.values), partition]));
  for (const [key = '', folder = '', ...figures] of rows.sort()) {
    const partition = byKey.get(key);
    if (!partition) continue;
    add(counted, partition.name, figures, isDefaultFolder(table, partition, folder) ? undefined : CUSTOM_LOCATION);
  }
  return counted;
}

function listingSql(dialect: Dialect, columns: string): string {
  return lacks(dialect, 'longHashes') ? `sum(CAST(hash(${columns}) AS BIGINT))` : `bit_xor(xxhash64(${columns}))`;
}

function add(counted: Map<string, Figures>, name: string, [files, bytes, hash]: string[], problem?: string): void {
  const earlier = counted.get(name);
  const obstacle = earlier?.obstacle ?? problem;
  counted.set(name, {
    files: (earlier?.files ?? 0) + Number(files),
    bytes: (earlier?.bytes ?? 0) + Number(bytes),
    listing: `${earlier?.listing ?? ''}${hash}`,
    ...(obstacle && { obstacle }),
  });
}

function isLocal(table: TableFacts): boolean {
  return table.location?.startsWith('file:') ?? false;
}
