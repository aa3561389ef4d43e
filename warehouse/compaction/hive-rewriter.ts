import type { Column } from '../../model/tables';
import { quoteName, quoteString, quoteTable } from '../../script/sql/quote';
import { textRows, unlessRefused } from '../engines/queries';
import type { Session } from '../session';
import { addPartitions, columnList } from './raw-table';
import { type Rewriter, textCodecSettings } from './rewriter';

/** A reducer holds a writer open for each of its partitions. */
const PARTITIONS_PER_REDUCER = 50;
/** Two of a partition's files become one where they hash to the same reducer. Spare ones make that rarer. */
const REDUCERS_PER_FILE = 4;
const MAX_SPARE_REDUCERS = 1000;

/** The only count that Hive offers within a block of Parquet or ORC rows. Some servers forbid `reflect`. */
const CLOCK = "CAST(reflect('java.lang.System', 'nanoTime') AS BIGINT)";

export const hiveRewriter: Rewriter = {
  prepare: (session) =>
    setWhereAllowed(session, {
      'hive.exec.dynamic.partition': 'true',
      'hive.exec.dynamic.partition.mode': 'nonstrict',
      'hive.exec.max.dynamic.partitions.pernode': '1000',
      'hive.compute.query.using.stats': 'false',
      'hive.exec.orc.skip.corrupt.data': 'false',
      // Each of these would overrule the number of files that the swap asks for.
      'hive.optimize.reducededuplication': 'false',
      'hive.merge.tezfiles': 'false',
      'hive.merge.mapredfiles': 'false',
      // And these the order of the rows.
      'hive.remove.orderby.in.subquery': 'false',
      'hive.optimize.sort.dynamic.partition': 'false',
      'hive.optimize.sort.dynamic.partition.threshold': '-1',
    }),

  // Hive lists the files anew for every query.
  refresh: () => Promise.resolve(),

  fileSql: 'INPUT__FILE__NAME',
  async positionSql(session) {
    const hasClock = await unlessRefused(session.query(`EXPLAIN SELECT ${CLOCK}`));
    return ['BLOCK__OFFSET__INSIDE__FILE', hasClock ? CLOCK : 'CAST(0 AS BIGINT)'];
  },
  rowHashSql: (columns) =>
    `CAST(conv(substr(md5(concat_ws('|', ${columns.map(asText).join(', ')})), 1, 15), 16, 10) AS BIGINT)`,
  storedAs: (fileFormat) => `STORED AS ${fileFormat}`,
  needsRawTable: () => false,
  rawTableSql: ({ name, location = '' }, [line], levels) => rawTableSql(name, line?.name ?? '', levels, location),

  // With a delimiter that no file holds, each file is one record.
  async withFiles(session, { table, partitions, maxBytes, helper }, use) {
    const drop = `DROP TABLE IF EXISTS ${quoteTable(helper)}`;
    await session.query(drop);
    await session.query(
      rawTableSql(helper, 'backfill_bytes', table.partitionColumns, table.location ?? '', {
        'textinputformat.record.delimiter': crypto.randomUUID(),
        'mapreduce.input.linerecordreader.line.maxlength': String(maxBytes),
      }),
    );
    await addPartitions(session, helper, table, partitions);
    const result = await use(
      `(SELECT INPUT__FILE__NAME AS path, CAST(backfill_bytes AS BINARY) AS content FROM ${quoteTable(helper)}) files`,
    );
    await session.query(drop);
    return result;
  },

  timestampLoss: (digits) =>
    digits < 9 ? 'as a count of time, which Hive would store in another way: compact it through Spark' : undefined,
  keepsLongText: ({ writer }) => writer === 'hive',
  sharesCalendar: () => false,
  hasLambdas: false,

  styleSettings(fileFormat, style): Record<string, string> {
    const codec = style.codec.toUpperCase();
    if (fileFormat === 'parquet') return { 'parquet.compression': codec };
    if (fileFormat === 'orc') return { 'orc.compress': codec };
    const isPacked = style.codec !== 'none';
    return {
      'hive.exec.compress.output': String(isPacked),
      // Column statistics pass through a SequenceFile, which cannot take gzip without Hadoop's native library.
      ...(isPacked && { 'hive.stats.column.autogather': 'false' }),
      ...textCodecSettings(style),
    };
  },

  ofOtherFormat: () => Promise.resolve([]),

  async distribute(session, source, { columns, keys, order }, { partitions, mostFiles, fullFiles }) {
    // On MapReduce, a reducer without rows leaves an empty file in a table without partitions.
    const isOnMapReduce =
      keys.length === 1 && /=mr$/.test((await textRows(session, 'SET hive.execution.engine')).join());
    const spare = mostFiles > 1 && !isOnMapReduce ? Math.min(REDUCERS_PER_FILE * mostFiles, MAX_SPARE_REDUCERS) : 0;
    await setWhereAllowed(session, {
      'mapreduce.job.reduces': String(
        Math.max(Math.ceil(partitions / PARTITIONS_PER_REDUCER), spare, isOnMapReduce ? mostFiles : fullFiles),
      ),
    });
    return `SELECT ${columns.join(', ')} FROM (
              SELECT * FROM (${source}) numbered DISTRIBUTE BY ${keys.join(', ')} SORT BY ${[...keys, ...order].join(', ')}
            ) distributed`;
  },
};

function rawTableSql(
  name: string,
  column: string,
  levels: Column[],
  location: string,
  properties: Record<string, string> = {},
): string {
  const list = Object.entries({ 'external.table.purge': 'false', 'discover.partitions': 'false', ...properties });
  return `CREATE EXTERNAL TABLE IF NOT EXISTS ${quoteTable(name)} (${column} STRING)
    ${levels.length > 0 ? `PARTITIONED BY (${columnList(levels)})` : ''}
    ROW FORMAT SERDE 'org.apache.hadoop.hive.serde2.lazy.LazySimpleSerDe'
    WITH SERDEPROPERTIES ('serialization.last.column.takes.rest'='true')
    STORED AS TEXTFILE LOCATION ${quoteString(location)}
    TBLPROPERTIES (${list.map((pair) => pair.map(quoteString).join('=')).join(', ')})`;
}

/** Hive cannot spell a nested value as text. Its own hash of one adds up a map's entries, so their order is lost. */
function asText({ name, type }: Column): string {
  const column = quoteName(name);
  const text = type.includes('<')
    ? `CAST(hash(${column}) AS STRING)`
    : `hex(${type === 'binary' ? column : `CAST(${column} AS STRING)`})`;
  return `if(${column} IS NULL, 'null', ${text})`;
}

/** A server may lock or not know any of these. A write then fails or has other file sizes, but loses nothing. */
async function setWhereAllowed(session: Session, settings: Record<string, string>): Promise<void> {
  for (const [key, value] of Object.entries(settings)) await unlessRefused(session.query(`SET ${key}=${value}`));
}
