import { BackfillError } from '../../model/errors';
import type { TableFacts } from '../../model/tables';
import type { SkippedPartition } from '../../planning/compaction/batch-result';
import { isOfLines, overwriteObstacle, tableObstacle } from '../../planning/compaction/policy';
import { partitionFilter, partitionKey, partitionKeySql } from '../../planning/partitions/partition-filter';
import { quoteName } from '../../script/sql/quote';
import { emptyPartitions } from '../emptying';
import type { Engine } from '../engines/engine';
import type { Session } from '../session';
import { assess, onlySeemChanged } from './assess';
import { judgeColumnar } from './columnar';
import { copySql, faceOf, openFace, sourceOf } from './face';
import { readFingerprints, rowHashSql } from './fingerprints';
import {
  hasChanged,
  ORIGIN,
  overwriteSql,
  requireStaged,
  type StagedPartition,
  type Staging,
  updateStaging,
} from './staging-table';
import { byStyle, inStyle, withStyles } from './styles';
import { preparedWorkbench, requireTable, type Workbench } from './workbench';

/**
 * Overwrites the target's partitions from the staging table. The first call leaves out those that have changed.
 * A repeated call writes only what is still missing, and nothing over another writer's rows.
 *
 * An abort never reaches the overwrite, because interrupting its commit is what loses a partition.
 */
export async function swapBatch(
  engine: Engine,
  session: Session,
  stagingTable: string,
  signal?: AbortSignal,
): Promise<void> {
  const bench = await preparedWorkbench(engine, session, signal);
  const staging = await requireStaged(bench, stagingTable);
  if (staging.state !== 'staged' && staging.state !== 'swapping') return;
  const table = await requireTable(bench, staging.manifest.target);
  const isFirst = staging.state === 'staged';
  const partitions = isFirst
    ? (await recheck(bench, table, staging)).manifest.partitions
    : await unfinished(bench, table, staging);
  if (isFirst && staging.manifest.source) await proveAgain(bench, table, staging, partitions);
  if (isFirst) await updateStaging(bench, staging.name, { state: 'swapping' });
  if (partitions.length === 0) return;
  const face = await openFace(bench, table, staging, partitions);
  for (const group of byStyle(partitions)) {
    const sql = await swapSql(bench, face, staging, group);
    await inStyle({ ...bench, session }, face, group[0]?.style, () => session.query(sql));
  }
}

async function recheck(bench: Workbench, table: TableFacts, staging: Required<Staging>): Promise<Required<Staging>> {
  const { partitions, holds } = staging.manifest;
  const tableChanged =
    hasChanged(table, staging.manifest) || (!staging.manifest.source && tableObstacle(table) !== undefined);
  const now = tableChanged ? [] : await bench.engine.countFiles(bench.session, table, partitions);
  const unlike = partitions.filter(({ listing }, index) => now[index]?.listing !== listing || now[index].obstacle);
  const alike = await onlySeemChanged(bench, table, staging, unlike, new Map(now.map((files) => [files.name, files])));
  const changed = unlike.filter((partition) => !alike.includes(partition));
  if (changed.length === 0 && holds) return staging;
  const skipped = [
    ...staging.manifest.skipped,
    ...changed.map(({ name }) => ({ name, reason: 'it changed while it was being compacted' })),
  ];
  const same = partitions.filter((partition) => !changed.includes(partition));
  const kept = holds ? same : await judgeOldCopy(bench, table, staging.name, same, skipped);
  const manifest = { ...staging.manifest, partitions: kept, skipped };
  await updateStaging(bench, staging.name, { manifest });
  return { ...staging, manifest };
}

/** The first release copied the declared columns without a look at the files. */
async function judgeOldCopy(
  bench: Workbench,
  table: TableFacts,
  staging: string,
  partitions: StagedPartition[],
  skipped: SkippedPartition[],
): Promise<StagedPartition[]> {
  const reason = 'an earlier release copied its rows rather than its lines: compact it again';
  const judged = isOfLines(table)
    ? new Map(partitions.map(({ name }) => [name, reason]))
    : await judgeColumnar(bench, table, staging, partitions);
  return withStyles(bench, table, partitions, judged, skipped);
}

async function unfinished(bench: Workbench, table: TableFacts, staging: Required<Staging>): Promise<StagedPartition[]> {
  const { untouched, damaged, counted } = await assess(bench, table, staging);
  const partitions = [...untouched, ...damaged];
  await proveAgain(bench, table, staging, partitions);
  // Hive 3 cannot overwrite a partition by its rows once its folder is gone.
  const gone = damaged.filter(({ name }) => !counted.get(name)?.files);
  if (!bench.engine.dialect.nativeWriter) await emptyPartitions(bench.engine, bench.session, table, gone);
  return partitions;
}

/** The copy may be days old by now, so it is proved again before anything is replaced from it. */
async function proveAgain(
  bench: Workbench,
  table: TableFacts,
  staging: Required<Staging>,
  partitions: StagedPartition[],
): Promise<void> {
  const [face, source] = [faceOf(bench, table, staging), sourceOf(staging)];
  await bench.rewriter.refresh(bench.session, source);
  const copies = await readFingerprints(bench, face, partitions, copySql(face, staging));
  const spoilt = partitions.find(({ name, fingerprint }) => copies.get(name)?.fingerprint !== fingerprint);
  const problem = spoilt
    ? `its copy of ${spoilt.name || 'the table'} has changed`
    : overwriteObstacle({ ...table, bucketed: table.bucketed && !staging.manifest.source });
  if (!problem || partitions.length === 0) return;
  throw new BackfillError(
    'unsafe-script',
    `The ${staging.manifest.source ? 'undo' : 'interrupted compaction'} of ${table.name} cannot be finished from ${source}: ${problem}. ` +
      'Compare the two tables, restore what is missing, and then drop the second.',
  );
}

async function swapSql(
  bench: Workbench,
  table: TableFacts,
  staging: Required<Staging>,
  partitions: StagedPartition[],
): Promise<string> {
  const { holds, copied, targetFileSize } = staging.manifest;
  const levels = table.partitionColumns.map(({ name }) => quoteName(name));
  const columns = table.columns.map(({ name }) => quoteName(name));
  const order = holds ? Object.values(ORIGIN) : [];
  const filter = partitions.length === copied ? 'TRUE' : partitionFilter(table.partitionColumns, partitions);
  const rows = `SELECT ${[...columns, ...order].join(', ')} FROM ${copySql(table, staging)} WHERE ${filter}`;
  const query = await bench.rewriter.distribute(
    bench.session,
    numbered(bench, table, rows, partitions, holds !== undefined),
    { columns, keys: [...levels, 'backfill_file'], order },
    {
      partitions: partitions.length,
      mostFiles: Math.max(...partitions.map(({ targetFiles }) => targetFiles)),
      fullFiles: Math.ceil(partitions.reduce((sum, { bytes }) => sum + bytes, 0) / targetFileSize),
    },
  );
  return `${overwriteSql(table.name, table.partitionColumns)} ${query}`;
}

/**
 * Adds the number of each row's new file. The old files stay whole, and are dealt out in the order of their names.
 * Nothing depends on chance, so a retried task sends its rows the same way.
 */
function numbered(
  bench: Workbench,
  table: TableFacts,
  rows: string,
  partitions: StagedPartition[],
  hasOrigin: boolean,
): string {
  const split = partitions.filter(({ targetFiles }) => targetFiles > 1);
  if (split.length === 0) return `SELECT copied.*, 0 AS backfill_file FROM (${rows}) copied`;
  const part = partitionKeySql(table.partitionColumns);
  const counts = split.map(({ values, targetFiles }) => `WHEN '${partitionKey(values)}' THEN ${targetFiles}`);
  const fileCount = (key: string): string => `CASE ${key} ${counts.join(' ')} ELSE 1 END`;
  if (!hasOrigin) {
    const number = `CAST(pmod(${rowHashSql(bench, table)}, ${fileCount(part)}) AS INT)`;
    return `SELECT copied.*, ${number} AS backfill_file FROM (${rows}) copied`;
  }
  const middle = `(sum(row_count) OVER (PARTITION BY part ORDER BY source) - row_count / 2)`;
  return `SELECT copied.*, dealt.backfill_file FROM (${rows}) copied JOIN (
    SELECT source, CAST(${middle} * ${fileCount('part')} / sum(row_count) OVER (PARTITION BY part) AS INT) AS backfill_file
    FROM (
      SELECT part, source, count(*) AS row_count
      FROM (SELECT ${part} AS part, ${ORIGIN.file} AS source FROM (${rows}) again) keyed GROUP BY part, source
    ) counted
  ) dealt ON copied.${ORIGIN.file} = dealt.source`;
}
