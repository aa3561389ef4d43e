import { readdirSync, watch } from 'node:fs';
import { join } from 'node:path';
import { mapAtMost } from '../../warehouse/map-at-most';
import type { ChaosResult } from './chaos';
import type { Fault, FaultKind } from './faults';
import { differenceOf, fillUnderFire } from './fill';
import type { Stage } from './stage';
import { COMPACTIONS, type Workload } from './workloads';

/** Each step of a compaction, in order, by what has been sent once it begins. */
const SENT = {
  count: /binaryFile/,
  create: /CREATE TABLE \S+__compact_/,
  fingerprint: /backfill_hash/,
  copy: /INSERT OVERWRITE TABLE \S+__compact_/,
  mark_staged: /'backfill.state'='staged'/,
  recheck: /'backfill.state'='staged'.*binaryFile/s,
  mark_swapping: /'backfill.state'='swapping'/,
  overwrite: /\) distributed/,
  commit: null,
  verify: /\) distributed.*backfill_hash/s,
  mark_verified: /'backfill.state'='verified'/,
  drop: /DROP TABLE IF EXISTS \S+__compact_/,
};

export type CompactionStep = keyof typeof SENT;
export const COMPACTION_STEPS = Object.keys(SENT) as CompactionStep[];

const TEMPORAL_DOWN_MS = 3000;

interface SweepOptions {
  kinds: FaultKind[];
  steps: CompactionStep[];
  lanes: number;
  log(line: string): void;
}

/** Compacts a table for each step and kind of fault, and strikes it in that step. No row may change. */
export async function sweepCompactionSteps(
  stage: Stage,
  { kinds, steps, lanes, log }: SweepOptions,
): Promise<ChaosResult> {
  const result: ChaosResult = { faults: {}, tables: 0, problems: [] };
  const reference = `before_compaction_${Date.now()}`;
  await stage.sql(...(COMPACTIONS[0] as Workload).prepare(reference));
  const filled: string[] = [];

  for (const [turn, kind] of kinds.entries()) {
    // Spark's death would strike the other runs too, in other steps than their own.
    await mapAtMost(kind === 'kill warehouse' ? 1 : lanes, steps, async (step) => {
      const workload = COMPACTIONS[(turn + steps.indexOf(step)) % COMPACTIONS.length] as Workload;
      const table = `${kind.toLowerCase().replace(' ', '_')}_in_${step}`;
      const folder = join(stage.tablesFolder, table);
      const sent = SENT[step];
      const moment: Fault['moment'] = (proxy, over) =>
        sent ? proxy.stallAfter(sent) : firstPartitionTouched(folder, over);
      const faults = [{ kind, moment, lastsMs: TEMPORAL_DOWN_MS }];
      const onFault = (): void => {
        result.faults[kind] = (result.faults[kind] ?? 0) + 1;
        if (!sent) setTimeout(() => log(`${table}: the fault left ${describeSwap(folder)}`), 500);
      };
      const problems = await fillUnderFire({ stage, workload, table, reference, faults, onFault, log });
      if (faults.length > 0) problems.push(`${table}: the compaction ended without reaching that step`);
      result.problems.push(...problems);
      filled.push(table);
    });
  }
  for (const table of filled) result.problems.push(...(await differenceOf(stage, table, reference)));
  return { ...result, tables: filled.length };
}

/** Spark commits by deleting each partition's folder and renaming the new one into its place. */
function firstPartitionTouched(folder: string, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    watch(folder, { signal }, (_, name) => name?.startsWith('dt=') && resolve());
  });
}

function describeSwap(folder: string): string {
  const files = readdirSync(folder)
    .filter((name) => name.startsWith('dt='))
    .map((name) => readdirSync(join(folder, name)).filter((file) => file.startsWith('part-')).length);
  return `partitions of ${files.join(', ')} files`;
}
