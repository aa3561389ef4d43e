// Text, CSV and JSON files are merged line by line and never parsed, so they keep whatever the table cannot read.
import type { TableFacts } from '../../model/tables';
import { partitionKey, partitionKeySql } from '../../planning/partitions/partition-filter';
import { quoteName, quoteString, quoteTable } from '../../script/sql/quote';
import { textRows } from '../engines/queries';
import { rawTableName } from './raw-table';
import type { FileStyle } from './rewriter';
import { hasHeaders, LINE, ORIGIN, type StagedPartition } from './staging-table';
import type { Workbench } from './workbench';

const CODECS: Record<string, string> = {
  gz: 'GzipCodec',
  bz2: 'BZip2Codec',
  deflate: 'DefaultCodec',
  snappy: 'SnappyCodec',
  lz4: 'Lz4Codec',
  zst: 'ZStandardCodec',
};
/** Some servers unpack these, but not every one can write them again. */
const OTHER_CODECS = ['lzo', 'lzo_deflate', 'zstd', 'gzip', 'xz', 'br', 'zip'];

/** The target as a table of lines. */
export function asLines(table: TableFacts, staging: string): TableFacts {
  const columns = [{ name: LINE, type: 'string' }, ...table.partitionColumns];
  return { ...table, name: rawTableName(staging), columns, fileFormat: 'text', properties: {} };
}

/** The copy without the first line of each file, but for the first file of each partition. */
export function withOneHeader(lines: TableFacts, staging: string): string {
  const levels = lines.partitionColumns.map(({ name }) => quoteName(name)).join(', ');
  return `(SELECT * FROM (
    SELECT *, row_number() OVER (PARTITION BY ${ORIGIN.file} ORDER BY ${ORIGIN.block}, ${ORIGIN.row}) AS backfill_number,
           min(${ORIGIN.file}) OVER (${levels && `PARTITION BY ${levels}`}) AS backfill_first
    FROM ${quoteTable(staging)}
  ) placed WHERE backfill_number > 1 OR ${ORIGIN.file} = backfill_first) kept`;
}

/** Looks at the copied lines. For each partition, by name: the style to write it in, or why it must be left alone. */
export async function judgeLines(
  bench: Workbench,
  table: TableFacts,
  staging: string,
  partitions: StagedPartition[],
): Promise<Map<string, FileStyle | string>> {
  const header = hasHeaders(table) ? `min(struct(${ORIGIN.block}, ${ORIGIN.row}, ${LINE})).${LINE}` : "''";
  const part = partitionKeySql(table.partitionColumns);
  const rows = await textRows(
    bench.session,
    `SELECT part, extension, sum(line_count), max(zero), min(header), max(header) FROM (
       SELECT part, substring_index(substring_index(${ORIGIN.file}, '/', -1), '.', -1) AS extension,
              count(*) AS line_count, max(instr(${LINE}, ${quoteString('\0')})) AS zero, hex(${header}) AS header
       FROM (SELECT ${part} AS part, copied.* FROM ${quoteTable(staging)} copied) keyed GROUP BY part, ${ORIGIN.file}
     ) by_file GROUP BY part, extension`,
  );
  return new Map(
    partitions.map((partition) => {
      const groups = rows
        .filter(([key]) => key === partitionKey(partition.values))
        .map(([, extension = '', lines, zero, ...headers]) => ({
          extension,
          lines: Number(lines),
          isBinary: Number(zero) > 0 || OTHER_CODECS.includes(extension),
          headers,
        }));
      if (groups.some(({ isBinary }) => isBinary)) {
        return [partition.name, 'some of its files are not plain lines of text, or are in a codec that is not known'];
      }
      const headers = new Set(groups.flatMap((group) => group.headers));
      const [packed] = groups.filter(({ extension }) => extension in CODECS).sort((a, b) => b.lines - a.lines);
      const codec = packed ? `org.apache.hadoop.io.compress.${CODECS[packed.extension]}` : 'none';
      return [partition.name, (hasHeaders(table) && headerObstacle(table, partition, [...headers])) || { codec }];
    }),
  );
}

function headerObstacle(table: TableFacts, { targetFiles }: StagedPartition, headers: string[]): string | undefined {
  if (targetFiles > 1) return 'it needs several files with a header line each: raise --target-file-size to merge it';
  if (headers.length > 1) return 'the header lines of its files differ';
  const header = Buffer.from(headers[0] ?? '', 'hex').toString();
  // A reader looks past a blank line or a comment for the header, and also ends a line at a carriage return.
  const isComment = table.properties.comment?.length === 1 && header.startsWith(table.properties.comment);
  return isComment || !/^[^\r]*[!-\uffff][^\r]*\r?$/.test(header)
    ? 'its files do not start with their header line'
    : undefined;
}
