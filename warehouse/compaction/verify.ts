import type { BatchResult, SkippedPartition } from '../../planning/compaction/batch-result';
import type { Engine } from '../engines/engine';
import type { Session } from '../session';
import { assess } from './assess';
import { type Manifest, requireStaged, updateStaging } from './staging-table';
import { preparedWorkbench, requireTable } from './workbench';

export interface Verdict extends BatchResult {
  /**
   * `verified`: drop the staging table. `incomplete`: swap again. `conflict`: all is done but the `conflicts`, for
   * which the staging table stays.
   */
  outcome: 'verified' | 'incomplete' | 'conflict';
  /** Each reason names the staging table and says what to do. */
  conflicts: SkippedPartition[];
}

/** Compares the target with what was staged, and records the verdict in the staging table. */
export async function verifyBatch(
  engine: Engine,
  session: Session,
  stagingTable: string,
  signal?: AbortSignal,
): Promise<Verdict> {
  const bench = await preparedWorkbench(engine, session, signal);
  const staging = await requireStaged(bench, stagingTable);
  const { state, manifest } = staging;
  if (state === 'verified' || state === 'conflict') return verdictOf(state, manifest);
  if (state !== 'swapping') return verdictOf('incomplete', manifest);

  const found = await assess(bench, await requireTable(bench, manifest.target), staging);
  if (found.damaged.length + found.untouched.length > 0) return verdictOf('incomplete', manifest);
  const compacted = found.swapped.map(({ name, files, bytes }) => {
    const now = found.counted.get(name);
    return { name, files: now?.files ?? 0, bytes: now?.bytes ?? 0, before: { files, bytes } };
  });
  const conflicts = found.conflicts.map(({ name, reason }) => ({
    name,
    reason: `${reason}, so it was not overwritten. Its earlier rows are in ${staging.name}: take what is missing, then drop that table`,
  }));
  const outcome = conflicts.length > 0 ? 'conflict' : 'verified';
  const settled = { ...manifest, partitions: [], compacted, conflicts };
  await updateStaging(bench, staging.name, { state: outcome, manifest: settled });
  return verdictOf(outcome, settled);
}

function verdictOf(outcome: Verdict['outcome'], { compacted = [], skipped, conflicts = [] }: Manifest): Verdict {
  return { outcome, compacted, skipped, conflicts };
}
