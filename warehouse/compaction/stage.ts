import type { TableFacts } from '../../model/tables';
import type { SkippedPartition } from '../../planning/compaction/batch-result';
import type { Batch } from '../../planning/compaction/batches';
import { compactsItself, contentObstacle, isOfLines, planTable } from '../../planning/compaction/policy';
import { partitionFilter } from '../../planning/partitions/partition-filter';
import { parsePartitionName } from '../../planning/partitions/partition-names';
import { quoteName, quoteTable } from '../../script/sql/quote';
import type { Engine } from '../engines/engine';
import { CUSTOM_LOCATION, isDefaultFolder } from '../engines/formats/locations';
import { MIXED_FORMAT } from '../engines/formats/metastore';
import type { Session } from '../session';
import { judgeColumnar } from './columnar';
import { createRawTable } from './face';
import { type Reading, readFingerprints } from './fingerprints';
import { asLines, judgeLines, withOneHeader } from './lines';
import {
  createStaging,
  hasHeaders,
  holdsOf,
  type Manifest,
  overwriteSql,
  readStaging,
  type StagedPartition,
  schemaOf,
  stagingName,
  updateStaging,
} from './staging-table';
import { withStyles } from './styles';
import { preparedWorkbench, requireTable, type Workbench } from './workbench';

export interface Staged {
  /** The staging table, which is all that the later steps need. Null where nothing is left to compact. */
  staging: string | null;
  skipped: SkippedPartition[];
}

type Candidate = Omit<StagedPartition, 'fingerprint'>;

interface StagingJob {
  bench: Workbench;
  table: TableFacts;
  staging: string;
  /** Each step adds those that it leaves out. */
  skipped: SkippedPartition[];
  /** Fingerprints of the table's rows that have been read already, by partition. */
  known?: Map<string, string>;
}

/**
 * Copies a batch to a staging table and proves the copy. It never changes the target. `id` must be unique to the
 * batch and the attempt, so that an earlier attempt that is still running cannot write into this copy.
 */
export async function stageBatch(
  engine: Engine,
  session: Session,
  batch: Batch & { id: string },
  signal?: AbortSignal,
): Promise<Staged> {
  const bench = await preparedWorkbench(engine, session, signal);
  const table = await requireTable(bench, batch.table);
  if (compactsItself(table)) throw new Error(`${table.name} must be compacted by its format's own command.`);
  const staging = stagingName(table.name, batch.id);
  const earlier = await readStaging(bench, staging);
  // Once a swap may have begun, the target is no longer a safe source.
  if (earlier?.manifest) return { staging, skipped: earlier.manifest.skipped };

  const skipped: SkippedPartition[] = [];
  const candidates = await chooseCandidates(bench, table, batch, skipped);
  if (candidates.length === 0 && !earlier) return { staging: null, skipped };
  if (!earlier) await createStaging(bench, table, staging, batch.id);

  const partitions = await copyPartitions({ bench, table, staging, skipped }, candidates);
  const { targetFileSize } = batch;
  const manifest: Manifest = {
    target: table.name,
    schema: schemaOf(table),
    targetFileSize,
    holds: holdsOf(table),
    location: table.location,
    partitions,
    copied: candidates.length,
    skipped,
  };
  await updateStaging(bench, staging, { state: 'staged', manifest });
  return { staging, skipped };
}

/** The plan may be hours old, so each partition is counted and judged again. */
async function chooseCandidates(
  bench: Workbench,
  table: TableFacts,
  batch: Batch,
  skipped: SkippedPartition[],
): Promise<Candidate[]> {
  await bench.rewriter.refresh(bench.session, table.name);
  const counted = await bench.engine.countFiles(bench.session, table, batch.partitions.map(parsePartitionName));
  const plans = planTable(table, counted, batch).partitions;
  const candidates = counted.flatMap(({ name, values, files, bytes, listing }, index) => {
    const plan = plans[index];
    if (plan?.action === 'compact') return [{ name, values, files, bytes, listing, targetFiles: plan.targetFiles }];
    skipped.push({ name, reason: plan?.reason ?? '' });
    return [];
  });
  return candidates;
}

/** Fills a staging table, and gives the partitions that can be written back from it without any loss. */
export function copyPartitions(job: StagingJob, candidates: Candidate[]): Promise<StagedPartition[]> {
  return holdsOf(job.table) === 'rows' ? stageRows(job, candidates) : stageLines(job, candidates);
}

async function stageRows(job: StagingJob, candidates: Candidate[]): Promise<StagedPartition[]> {
  const { bench, table, staging, skipped } = job;
  // Only kept, never compacted: their files cannot be checked, so the copy has what the table shows.
  if (table.format === 'acid' || contentObstacle(table) || isOfLines(table)) return copy(job, table, candidates);
  const judged = await judgeColumnar(bench, table, staging, candidates);
  for (const [name, reason] of judged) if (typeof reason === 'string') skipped.push({ name, reason });
  const fit = candidates.filter(({ name }) => typeof judged.get(name) !== 'string');
  // The copy comes first, since trying a style leaves its settings in the session.
  return withStyles(bench, table, await copy(job, table, fit), judged, skipped);
}

async function stageLines(job: StagingJob, candidates: Candidate[]): Promise<StagedPartition[]> {
  const { bench, table, staging, skipped } = job;
  const others = await bench.rewriter.ofOtherFormat(bench.session, table, candidates);
  skipped.push(...others.map(({ name }) => ({ name, reason: MIXED_FORMAT })));
  const fit = candidates.filter((candidate) => !others.includes(candidate));
  const lines = asLines(table, staging);
  await createRawTable(bench, lines, fit);
  const copied = await copy(job, lines, fit);
  const partitions = await withStyles(bench, lines, copied, await judgeLines(bench, table, staging, copied), skipped);
  if (!hasHeaders(table)) return partitions;
  const merged = await readFingerprints(bench, lines, partitions, withOneHeader(lines, staging));
  return partitions.map((partition) => ({ ...partition, fingerprint: merged.get(partition.name)?.fingerprint ?? '' }));
}

/** The source is fingerprinted by a read of its own: one taken from the copy's read would share its faults. */
async function copy(
  { bench, staging, skipped, known }: StagingJob,
  table: TableFacts,
  candidates: Candidate[],
): Promise<StagedPartition[]> {
  const { session, rewriter } = bench;
  const originals =
    known?.size && candidates.length > 0
      ? new Map([...known].map(([name, fingerprint]) => [name, { fingerprint, folders: [] }]))
      : await readFingerprints(bench, table, candidates);
  if (originals.size > 0) {
    const origin = [rewriter.fileSql, ...(await rewriter.positionSql(session))];
    await session.query(
      `${overwriteSql(staging, [])}
       SELECT ${[...table.columns.map(({ name }) => quoteName(name)), ...origin].join(', ')}
       FROM ${quoteTable(table.name)} WHERE ${partitionFilter(table.partitionColumns, candidates)}`,
    );
  }
  const copies = await readFingerprints(bench, table, candidates, quoteTable(staging));
  return candidates.flatMap((candidate) => {
    const original = originals.get(candidate.name);
    const reason = flawOf(table, candidate, original, copies.get(candidate.name));
    if (original && !reason) return [{ ...candidate, fingerprint: original.fingerprint }];
    skipped.push({ name: candidate.name, reason: reason ?? '' });
    return [];
  });
}

/**
 * The folders matter because a swap writes to the folder that the value spells. Rows read from `month=01` of an
 * integer column would be written to `month=1`, and the table would hold them twice.
 */
function flawOf(table: TableFacts, partition: Candidate, original?: Reading, copy?: Reading): string | undefined {
  if (!original) return 'no rows were found under its value, so an overwrite would not replace its files';
  if (!original.folders.every((folder) => isDefaultFolder(table, partition, folder))) return CUSTOM_LOCATION;
  if (copy?.fingerprint === original.fingerprint) return undefined;
  return 'its copy differs from it: it changed meanwhile, or its format does not write values as it reads them';
}
