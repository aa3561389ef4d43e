import { deflateSync, inflateSync } from 'node:zlib';
import { BackfillError } from '../../model/errors';
import type { Partition, TableFacts } from '../../model/tables';
import type { CompactedPartition, SkippedPartition } from '../../planning/compaction/batch-result';
import { contentObstacle, isOfLines } from '../../planning/compaction/policy';
import { quoteName, quoteTable } from '../../script/sql/quote';
import type { KeptNotes } from '../keeping/notes';
import { isOwnOrphan, removeOrphanFolder } from '../orphan-folder';
import { digest, propertyList, sidePrefix } from '../side-tables';
import type { FileStyle } from './rewriter';
import type { Workbench } from './workbench';

/**
 * A staging table describes itself in its properties, so that any later run can finish its work.
 *
 * - `copying`, `staged`: the target is untouched, and the table may be dropped.
 * - `swapping`: it may hold the only copy of its rows.
 * - `verified`: the target holds every row, and the table may be dropped.
 * - `conflict`: somebody else wrote to the target during the swap. Only a person can decide what to keep.
 * - `kept`: it holds what a run replaced, for an undo.
 */
export type StagingState = 'copying' | 'staged' | 'swapping' | 'verified' | 'conflict' | 'kept';

export interface StagedPartition extends Partition {
  /** Of the original files. */
  files: number;
  bytes: number;
  listing: string;
  targetFiles: number;
  /** Of the rows that the swap writes. */
  fingerprint: string;
  /** Of the rows that it overwrites, where they are not the same. */
  replaces?: string;
  style?: FileStyle;
}

export interface Manifest {
  target: string;
  /** The target's columns when it was copied. */
  schema: string;
  targetFileSize: number;
  /**
   * What the copy holds, each with its `ORIGIN`: the table's rows, the lines of its files, or lines with a header in
   * each file. Missing for the first release's copies, which hold rows and nothing more.
   */
  holds?: 'rows' | 'lines' | 'headed-lines';
  /** The target's folder when it was copied. */
  location?: string;
  partitions: StagedPartition[];
  /** No partition beyond this many was copied. Those that were skipped afterwards are still in the table. */
  copied: number;
  skipped: SkippedPartition[];
  kept?: KeptNotes;
  /** For an undo: the kept table that holds the rows, of which this one has none. */
  source?: string;
  /** The verdict, once there is one. */
  compacted?: CompactedPartition[];
  conflicts?: SkippedPartition[];
}

export interface Staging {
  name: string;
  state: StagingState;
  /** The id that it was staged under. */
  id: string;
  /** Missing while the state is `copying`. */
  manifest?: Manifest;
}

/** The columns in which a copy notes where each row came from, so that the swap can keep their order. */
export const ORIGIN = { file: 'backfill_source', block: 'backfill_block', row: 'backfill_row' };

/** The one column of a copy of lines, beside its partition and its origin. */
export const LINE = 'backfill_line';

/** Older metastores hold 4,000 characters in a property. */
const PART_LENGTH = 3900;

export function stagingName(target: string, id: string): string {
  const { database, prefix } = sidePrefix(target, 'compact');
  return `${database}.${prefix}${digest(id, 16)}`;
}

export function schemaOf({ columns, partitionColumns }: TableFacts): string {
  return digest(JSON.stringify([columns, partitionColumns]), 16);
}

export function hasChanged(table: TableFacts, { schema, location = table.location }: Manifest): boolean {
  return schemaOf(table) !== schema || table.location !== location;
}

/**
 * It has no partitions, which spares a folder and a metastore entry for each. It is created empty, because a server
 * that dies in a CREATE … AS SELECT leaves files that no table names.
 */
export async function createStaging(
  bench: Workbench,
  table: TableFacts,
  name: string,
  id: string,
  more?: Record<string, string>,
): Promise<void> {
  const isLines = holdsOf(table) !== 'rows';
  const properties = `TBLPROPERTIES (${propertyList({
    'backfill.state': 'copying',
    'backfill.id': Buffer.from(id).toString('hex'),
    ...(more ?? {
      'backfill.note': `Made by a compaction of ${table.name}. Do not drop it while its state is swapping.`,
    }),
  })})`;
  const columns = [
    ...(isLines ? [`CAST('' AS STRING) AS ${LINE}`] : []),
    ...(isLines ? table.partitionColumns : table.columns).map((column) => quoteName(column.name)),
    `CAST('' AS STRING) AS ${ORIGIN.file}, CAST(0 AS BIGINT) AS ${ORIGIN.block}, CAST(0 AS BIGINT) AS ${ORIGIN.row}`,
  ];
  // Hive's ORC writer takes any bytes for text, where its Parquet writer replaces those that are not UTF-8.
  await create(
    bench,
    name,
    `${bench.rewriter.storedAs(table.fileFormat === 'parquet' ? 'parquet' : 'orc')} ${properties}
     AS SELECT ${columns.join(', ')} FROM ${quoteTable(table.name)} WHERE FALSE`,
  );
}

/** A table that has only its properties to hold. */
export async function createMarker(
  bench: Workbench,
  name: string,
  format: string,
  staging: Pick<Staging, 'state' | 'manifest'>,
  more: Record<string, string> = {},
): Promise<void> {
  const properties = propertyList({ ...propertiesOf(staging), ...more });
  await create(bench, name, `(backfill_none INT) ${format} TBLPROPERTIES (${properties})`);
}

async function create({ engine, session }: Workbench, name: string, definition: string): Promise<void> {
  const sql = `CREATE TABLE ${quoteTable(name)} ${definition}`;
  await session.query(sql).catch(async (error: unknown) => {
    if (!isOwnOrphan(name, error)) throw error;
    await removeOrphanFolder(engine, session, name);
    await session.query(sql);
  });
}

/** Text, CSV and JSON are copied line by line, where a record is a line. */
export function holdsOf(table: TableFacts): NonNullable<Manifest['holds']> {
  if (!isOfLines(table) || contentObstacle(table) || table.format === 'acid' || table.bucketed) return 'rows';
  return hasHeaders(table) ? 'headed-lines' : 'lines';
}

export function hasHeaders({ fileFormat, properties }: TableFacts): boolean {
  return fileFormat === 'csv' && properties.header?.toLowerCase() === 'true';
}

/** Null where there is no such table, or it is not one of ours. */
export async function readStaging({ engine, session }: Workbench, name: string): Promise<Staging | null> {
  const facts = await engine.describeTable(session, name);
  return facts && stagingIn({ ...facts, name });
}

export function stagingIn({ name, properties }: TableFacts): Staging | null {
  const state = properties['backfill.state'] as StagingState | undefined;
  if (!state) return null;
  const id = Buffer.from(properties['backfill.id'] ?? '', 'hex').toString();
  if (state === 'copying') return { name, state, id };
  const parts = Array.from({ length: Number(properties['backfill.parts']) }, (_, n) => properties[`backfill.part${n}`]);
  return { name, state, id, manifest: JSON.parse(inflateSync(Buffer.from(parts.join(''), 'hex')).toString()) };
}

export async function requireStaged(bench: Workbench, name: string): Promise<Required<Staging>> {
  const staging = await readStaging(bench, name);
  if (staging?.manifest) return { ...staging, manifest: staging.manifest };
  throw new BackfillError(
    'not-found',
    `The staging table ${name} is gone or was never filled. Compact the table again.`,
  );
}

/** One statement, so the change is whole or not at all. Hex, since Spark hides any value that holds a word like `url`. */
export async function updateStaging(
  { session }: Workbench,
  name: string,
  changes: Partial<Pick<Staging, 'state' | 'manifest'>>,
): Promise<void> {
  await session.query(`ALTER TABLE ${quoteTable(name)} SET TBLPROPERTIES (${propertyList(propertiesOf(changes))})`);
}

function propertiesOf({ state, manifest }: Partial<Pick<Staging, 'state' | 'manifest'>>): Record<string, string> {
  const properties: Record<string, string> = state ? { 'backfill.state': state } : {};
  if (manifest) {
    const parts =
      deflateSync(JSON.stringify(manifest))
        .toString('hex')
        .match(new RegExp(`.{1,${PART_LENGTH}}`, 'g')) ?? [];
    properties['backfill.parts'] = String(parts.length);
    for (const [n, part] of parts.entries()) properties[`backfill.part${n}`] = part;
  }
  return properties;
}

/** The start of a statement that overwrites the partitions that it has rows for. */
export function overwriteSql(name: string, partitionColumns: TableFacts['partitionColumns']): string {
  const levels = partitionColumns.map((column) => quoteName(column.name)).join(', ');
  return `INSERT OVERWRITE TABLE ${quoteTable(name)}${levels && ` PARTITION (${levels})`}`;
}
