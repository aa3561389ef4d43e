import type { PartitionFiles, TableFacts } from '../../model/tables';
import type { SkippedPartition } from '../../planning/compaction/batch-result';
import { differOnlyInTime } from '../engines/formats/hive-files';
import { CUSTOM_LOCATION } from '../engines/formats/locations';
import { NO_ROWS } from '../keeping/notes';
import { openFace, sourceOf } from './face';
import { readFingerprints, withRowsBeyondCopy } from './fingerprints';
import { hasChanged, type StagedPartition, type Staging } from './staging-table';
import type { Workbench } from './workbench';

/** Where each partition stands after a swap that may have stopped at any point. */
export interface Assessment {
  /** Still in its original files. */
  untouched: StagedPartition[];
  /** Holds exactly the staged rows, in other files. */
  swapped: StagedPartition[];
  /** Holds some or none of the staged rows, and no others. */
  damaged: StagedPartition[];
  /** Somebody else has changed it, so an overwrite could destroy their work. */
  conflicts: SkippedPartition[];
  counted: Map<string, PartitionFiles>;
}

export async function assess(bench: Workbench, table: TableFacts, staging: Required<Staging>): Promise<Assessment> {
  const { engine, session, rewriter } = bench;
  const { partitions } = staging.manifest;
  const result: Assessment = { untouched: [], swapped: [], damaged: [], conflicts: [], counted: new Map() };
  const conflict = (list: { name: string }[], reason: string): void => {
    result.conflicts.push(...list.map(({ name }) => ({ name, reason })));
  };
  if (hasChanged(table, staging.manifest)) {
    conflict(partitions, "the table's columns or location have changed since it was copied");
    return result;
  }

  await rewriter.refresh(session, table.name);
  // No swap unregisters a partition, so one that is gone was dropped on purpose.
  const registered = new Set(['', ...(await engine.listPartitions(session, table)).map(({ name }) => name)]);
  conflict(
    partitions.filter(({ name }) => !registered.has(name)),
    'it has been dropped since it was copied',
  );
  const present = partitions.filter(({ name }) => registered.has(name));
  for (const figures of await engine.countFiles(session, table, present)) result.counted.set(figures.name, figures);

  const toRead: StagedPartition[] = [];
  for (const partition of present) {
    const now = result.counted.get(partition.name);
    if (now?.obstacle === CUSTOM_LOCATION) conflict([partition], 'it has been moved since it was copied');
    else if (now?.listing === partition.listing) result.untouched.push(partition);
    else (now?.files ? toRead : result.damaged).push(partition);
  }

  const face = await openFace(bench, table, staging, present);
  const readings = await readFingerprints(bench, face, toRead);
  const matches = ({ name, fingerprint }: StagedPartition): boolean => readings.get(name)?.fingerprint === fingerprint;
  result.swapped = toRead.filter(matches);
  const others = toRead.filter((partition) => !matches(partition));
  result.untouched.push(...(await onlySeemChanged(bench, table, staging, others, result.counted)));
  const differing = others.filter((partition) => !result.untouched.includes(partition));
  const written = await withRowsBeyondCopy(bench, face, sourceOf(staging), differing);
  conflict(written, 'other rows have been written to it since it was copied');
  result.damaged.push(...differing.filter((partition) => !written.includes(partition)));
  return result;
}

/** Those whose listing has changed, but neither their sizes nor their rows. */
export async function onlySeemChanged(
  bench: Workbench,
  table: TableFacts,
  staging: Required<Staging>,
  partitions: StagedPartition[],
  counted: Map<string, PartitionFiles>,
): Promise<StagedPartition[]> {
  const suspects = partitions.filter(
    ({ name, listing }) => differOnlyInTime(listing, counted.get(name)?.listing) && !counted.get(name)?.obstacle,
  );
  if (suspects.length === 0) return [];
  // An undo knows the rows that it replaces as the table shows them.
  const face = staging.manifest.source ? table : await openFace(bench, table, staging, suspects);
  const readings = await readFingerprints(bench, face, suspects);
  return suspects.filter(
    ({ name, fingerprint, replaces = fingerprint }) => (readings.get(name)?.fingerprint ?? NO_ROWS) === replaces,
  );
}
