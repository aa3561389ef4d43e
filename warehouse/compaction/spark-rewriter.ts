import { CONVERT_INSERTS, type Dialect, lacks } from '../../model/dialect';
import { isAtLeast } from '../../model/release';
import type { Partition } from '../../model/tables';
import { quoteName, quoteString, quoteTable } from '../../script/sql/quote';
import { hasOwnFormat } from '../engines/formats/metastore';
import { folderPattern } from '../engines/formats/spark-files';
import { setAll } from '../engines/queries';
import { describePartition } from '../engines/spark/describe';
import { withFileView } from '../engines/spark/file-view';
import { columnList } from './raw-table';
import { type Rewriter, textCodecSettings } from './rewriter';
import { sparkRowHash } from './spark-row-hash';

/** Creating a file is slow, so even a tiny write gains from a few tasks. */
const MIN_TASKS = 8;
/** Two of a partition's files become one where they hash to the same task. Spare tasks make that rare. */
const TASKS_PER_FILE = 16;
const MAX_SPARE_TASKS = 4000;

const REBASE_MODES = ['datetime', 'int96'].flatMap((kind) => [`${kind}RebaseModeInRead`, `${kind}RebaseModeInWrite`]);

export const sparkRewriter = (dialect: Dialect): Rewriter => ({
  prepare: (session) =>
    setAll(session, {
      'spark.sql.sources.partitionOverwriteMode': 'dynamic',
      'hive.exec.dynamic.partition': 'true',
      'hive.exec.dynamic.partition.mode': 'nonstrict',
      'spark.sql.files.ignoreMissingFiles': 'false',
      'spark.sql.files.ignoreCorruptFiles': 'false',
      'spark.sql.files.maxRecordsPerFile': '0',
      // At the default of 4 MB, every 32 tiny files cost a task and a file in the copy.
      'spark.sql.files.openCostInBytes': '131072',
      // Setting up parallel range reads costs more than reading a small file.
      'parquet.hadoop.vectored.io.enabled': 'false',
      // Old dates are looked for before a rewrite. Spark 3 would fail on them instead.
      ...Object.fromEntries(
        REBASE_MODES.map((mode) => [
          `spark.sql.${isAtLeast(dialect.version, '3.2') ? '' : 'legacy.'}parquet.${mode}`,
          'CORRECTED',
        ]),
      ),
      // Hive's writer would spell types and take its codec in other ways.
      [CONVERT_INSERTS]: 'true',
      // The copy must not round what the swap will write.
      'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS',
      // Some versions lose the order of a write when they adapt its plan, and so do concurrent writers.
      'spark.sql.adaptive.enabled': 'false',
      'spark.sql.maxConcurrentOutputFileWriters': '0',
      // Otherwise DESCRIBE cuts the type of a wide struct short.
      'spark.sql.debug.maxToStringFields': '100000',
    }),

  async refresh(session, table) {
    await session.query(`REFRESH TABLE ${quoteTable(table)}`);
  },

  fileSql: 'input_file_name()',
  positionSql: async () => ['input_file_block_start()', 'monotonically_increasing_id()'],
  rowHashSql: (columns) => sparkRowHash(dialect, columns),
  storedAs: (fileFormat) => `USING ${fileFormat}`,

  // Before version 3 only Hive's writer fills a partitioned STORED AS table, and it changes some values.
  needsRawTable: ({ format, partitionColumns }) =>
    format === 'hive' && partitionColumns.length > 0 && !isAtLeast(dialect.version, '3.0'),

  // With a separator of its own, the text reader leaves carriage returns in the line.
  rawTableSql: ({ name, fileFormat, location = '' }, columns, levels) =>
    `CREATE TABLE IF NOT EXISTS ${quoteTable(name)} (${columnList([...columns, ...levels])})
     USING ${fileFormat} OPTIONS (lineSep '\\n', partitionOverwriteMode 'dynamic')
     ${levels.length > 0 ? `PARTITIONED BY (${levels.map((level) => quoteName(level.name)).join(', ')})` : ''}
     LOCATION ${quoteString(location)}`,

  withFiles: (session, { table, partitions, maxBytes }, use) =>
    withFileView(session, dialect, folderPattern(table, partitions), 'contents', (view) =>
      use(`(SELECT path, content FROM ${view} WHERE length <= ${maxBytes}) files`),
    ),

  timestampLoss: (digits, { writer }) =>
    digits > 6 && writer !== 'spark'
      ? 'with room for nanoseconds, which Spark would drop: compact it through Hive'
      : undefined,
  keepsLongText: () => true,
  sharesCalendar: ({ sparkCalendar }) => sparkCalendar && isAtLeast(dialect.version, '3.1'),
  hasLambdas: true,

  styleSettings(fileFormat, style): Record<string, string> {
    if (fileFormat === 'text') return textCodecSettings(style);
    if (fileFormat === 'orc') return { 'spark.sql.orc.compression.codec': style.codec };
    return {
      'spark.sql.parquet.compression.codec': style.codec,
      'spark.sql.parquet.outputTimestampType': style.timestamps ?? 'INT96',
      'spark.sql.parquet.writeLegacyFormat': String(style.hiveLayout ?? false),
    };
  },

  async ofOtherFormat(session, table, partitions) {
    const found: Partition[] = [];
    if (table.format !== 'hive' || table.partitionColumns.length === 0) return found;
    for (const partition of partitions) {
      const { inputFormat, serde } = await describePartition(session, table, partition);
      if (hasOwnFormat(table, inputFormat, serde)) found.push(partition);
    }
    return found;
  },

  // Not REBALANCE: it sizes its pieces by shuffled bytes, which can be many times the bytes of the files.
  async distribute(session, source, { columns, keys, order }, { partitions, mostFiles, fullFiles }) {
    const spare = mostFiles > 1 ? Math.min(TASKS_PER_FILE * mostFiles, MAX_SPARE_TASKS) : 0;
    const tasks = Math.max(Math.min(partitions, MIN_TASKS), fullFiles, spare);
    const hasHints = !lacks(dialect, 'hintColumns');

    // A partition that has a batch to itself can need thousands of files, too many to keep apart by hash.
    const byRange = partitions === 1 && mostFiles > 1;
    const sorting = [...keys, ...order].join(', ');
    if (!hasHints) await session.query(`SET spark.sql.shuffle.partitions=${byRange ? mostFiles : tasks}`);
    if (!hasHints && byRange) return `SELECT ${columns.join(', ')} FROM (${source}) numbered ORDER BY ${sorting}`;
    const hint = byRange
      ? `REPARTITION_BY_RANGE(${2 * mostFiles}, ${keys.at(-1)})`
      : `REPARTITION(${tasks}, ${keys.join(', ')})`;
    const dealt = hasHints
      ? `SELECT /*+ ${hint} */ * FROM (${source}) numbered`
      : `SELECT * FROM (${source}) numbered DISTRIBUTE BY ${keys.join(', ')}`;
    return `SELECT ${columns.join(', ')} FROM (${dealt}) distributed SORT BY ${sorting}`;
  },
});
