import type { PartitionRecord, TableRecord } from '../../model/record/types';
import type { PartitionFiles, TableFacts } from '../../model/tables';

export interface CompactionPolicy {
  /** In bytes. */
  targetFileSize: number;
}

/** Fewer files than this cost a reader too little to justify a rewrite. */
const MIN_INPUT_FILES = 5;
/** SQL can only rewrite a whole partition, so the rewrite must at least halve its files. */
const MIN_REDUCTION = 2;
/** A remainder above this share of the target deserves a file of its own. */
const FULL_ENOUGH = 0.75;
/** A smaller one is spread over the other files, if they stay under this share. */
const MAX_STRETCH = 1.1;

/** Table options under which a reader leaves out files or lines. */
const HIDES_ROWS: Record<string, RegExp> = {
  ignorecorruptfiles: /^true$/i,
  ignoremissingfiles: /^true$/i,
  'orc.skip.corrupt.data': /^true$/i,
  'ignore.malformed.json': /^true$/i,
  mode: /^dropmalformed$/i,
  pathglobfilter: /./,
  modifiedbefore: /./,
  modifiedafter: /./,
  'skip.header.line.count': /[1-9]/,
  'skip.footer.line.count': /[1-9]/,
};

const WIDE_ENCODING = /utf-?(16|32)|ucs|unicode/i;
const NOT_A_NEWLINE = /^(?!(\r?\n|(\\r)?\\n|10)?$)/;

/** Table options under which a file is more than its lines. */
const NOT_LINES: Record<string, RegExp> = {
  multiline: /^true$/i,
  wholetext: /^true$/i,
  linesep: NOT_A_NEWLINE,
  'line.delim': NOT_A_NEWLINE,
  'textinputformat.record.delimiter': /^/,
  encoding: WIDE_ENCODING,
  charset: WIDE_ENCODING,
  'serialization.encoding': WIDE_ENCODING,
};

/** Decides, for each counted partition, whether to compact it and into how many files. */
export function planTable(table: TableFacts, counted: PartitionFiles[], policy: CompactionPolicy): TableRecord {
  const partitions = counted.map((partition) => planPartition(table, partition, policy));
  return {
    name: table.name,
    files: partitions.reduce((sum, { files }) => sum + files, 0),
    bytes: partitions.reduce((sum, { bytes }) => sum + bytes, 0),
    partitionCount: partitions.length,
    toCompact: partitions.filter(({ action }) => action === 'compact').length,
    partitions,
  };
}

/** With a target of 128 MB, 270 MB make two files of 135 MB, and 300 MB make three, since 150 MB is too far over. */
export function targetFileCount(bytes: number, { targetFileSize }: CompactionPolicy): number {
  const full = Math.floor(bytes / targetFileSize);
  if (full === 0) return 1;
  const remainderIsSmall = bytes % targetFileSize <= FULL_ENOUGH * targetFileSize;
  const spreadsWell = bytes / full < MAX_STRETCH * targetFileSize;
  return remainderIsSmall && spreadsWell ? full : full + 1;
}

/** These formats rewrite their own files in a transaction, whatever their layout. */
export function compactsItself(table: TableFacts): boolean {
  return table.format === 'iceberg' || table.format === 'delta' || table.format === 'acid';
}

/** Text, CSV and JSON, which are merged line by line. */
export function isOfLines({ fileFormat }: TableFacts): boolean {
  return ['text', 'csv', 'json'].includes(fileFormat);
}

/** Why no partition of this table can be compacted. */
export function tableObstacle(table: TableFacts): string | undefined {
  return compactsItself(table) ? undefined : (overwriteObstacle(table) ?? contentObstacle(table));
}

/** Why its partitions cannot be overwritten with their own rows. */
export function overwriteObstacle(table: TableFacts): string | undefined {
  if (table.format !== 'hive' && table.format !== 'datasource') return 'not a table of plain files';
  if (table.bucketed) return 'the table is bucketed, so its buckets decide its files';
  if (table.partitionColumns.length > 0 && table.properties.partitionoverwritemode?.toLowerCase() === 'static') {
    return 'its option partitionOverwriteMode=static makes an overwrite replace the whole table';
  }
  const option = findOption(table, HIDES_ROWS);
  return option && `its option ${option} hides rows from readers, which a rewrite could lose`;
}

export function contentObstacle(table: TableFacts): string | undefined {
  if (table.fileFormat === 'parquet' || table.fileFormat === 'orc') return undefined;
  if (!isOfLines(table))
    return `${table.fileFormat} files can hold more than the table declares, and cannot be checked`;
  const option = findOption(table, NOT_LINES);
  return option && `under its option ${option} a record is not a plain line, so its files cannot be joined`;
}

function findOption({ properties }: TableFacts, options: Record<string, RegExp>): string | undefined {
  return Object.entries(options).find(([key, value]) => key in properties && value.test(properties[key] ?? ''))?.[0];
}

function planPartition(table: TableFacts, partition: PartitionFiles, policy: CompactionPolicy): PartitionRecord {
  const { name, date, files, bytes } = partition;
  const targetFiles = Math.min(files, targetFileCount(bytes, policy));
  const figures = { name, ...(date && { date }), files, bytes, targetFiles };
  if (files < MIN_INPUT_FILES) return { ...figures, action: 'keep', reason: `fewer than ${MIN_INPUT_FILES} files` };
  if (files < MIN_REDUCTION * targetFiles) {
    return { ...figures, action: 'keep', reason: 'a rewrite would not halve its files' };
  }
  const obstacle = tableObstacle(table) ?? partition.obstacle;
  if (obstacle) return { ...figures, action: 'skip', reason: obstacle };
  return { ...figures, action: 'compact', reason: `${files} files fit in ${targetFiles}` };
}
