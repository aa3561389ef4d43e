import { mapAtMost } from '../../warehouse/map-at-most';
import type { ChaosResult } from './chaos';
import type { Fault } from './faults';
import { differenceOf, fillUnderFire, makeReference } from './fill';
import type { Stage } from './stage';
import { WORKLOADS, type Workload } from './workloads';

const UNDOING = 'ALTER TABLE \\S+__kept_.*SHOW DATABASES.*';
const WRITE = '(?<!EXPLAIN \\w+ )INSERT OVERWRITE TABLE (?!\\S+__(?:stage|kept)_)';

/** Each step, named after its workload, by what has been sent once it begins. */
const SENT = {
  diff_compare: 'n_added',
  staged_create: 'CREATE TABLE IF NOT EXISTS \\S+__stage_',
  staged_fill: 'INSERT OVERWRITE TABLE \\S+__stage_',
  staged_check: 'backfill_keys',
  staged_publish: `backfill_keys.*${WRITE}`,
  staged_drop: 'DROP TABLE IF EXISTS \\S+__stage_',
  undone_create: 'CREATE TABLE \\S+__kept_',
  undone_copy: 'INSERT OVERWRITE TABLE \\S+__kept_',
  undone_mark: "'backfill.state'='kept'",
  undone_write: `'backfill.state'='kept'.*${WRITE}`,
  undone_note: `${WRITE}.*ALTER TABLE \\S+__kept_`,
  undone_compare: `${UNDOING}backfill_hash`,
  undone_remove: `${UNDOING}(?:DROP IF EXISTS PARTITION|DELETE FROM|REPLACE WHERE)`,
  undone_begin: "'backfill.state'='swapping'",
  undone_restore: '\\) distributed|REPLACE WHERE',
  undone_verified: "'backfill.state'='verified'",
};

export type AsideStep = keyof typeof SENT;

/** Iceberg copies nothing, and restores in one commit. */
export function asideSteps({ engine }: Stage): AsideStep[] {
  return (Object.keys(SENT) as AsideStep[]).filter((step) => engine !== 'iceberg' || !/copy|begin|verified/.test(step));
}

/** Kills the worker in each step of a diff, a staged run, a run that keeps old rows and its undo. */
export async function sweepAsideSteps(
  stage: Stage,
  { steps, lanes, log }: { steps: AsideStep[]; lanes: number; log(line: string): void },
): Promise<ChaosResult> {
  const result: ChaosResult = { faults: { 'kill worker': 0 }, tables: steps.length, problems: [] };
  const workloadOf = (step: AsideStep) =>
    WORKLOADS[stage.engine].find(({ name }) => name.startsWith(step.replace(/_.*/, '_'))) as Workload;
  for (const workload of new Set(steps.map(workloadOf))) await makeReference(stage, workload, `swept_${workload.name}`);

  await mapAtMost(lanes, steps, async (step) => {
    const [workload, table] = [workloadOf(step), `killed_in_${step}`];
    const faults: Fault[] = [
      { kind: 'kill worker', moment: (proxy) => proxy.stallAfter(new RegExp(SENT[step], 's')), lastsMs: 0 },
    ];
    const onFault = () => Object.assign(result.faults, { 'kill worker': (result.faults['kill worker'] ?? 0) + 1 });
    const reference = `swept_${workload.name}`;
    result.problems.push(...(await fillUnderFire({ stage, workload, table, reference, faults, onFault, log })));
    if (faults.length > 0) result.problems.push(`${table}: the command ended without reaching that step`);
    result.problems.push(...(await differenceOf(stage, table, reference)));
  });
  return result;
}
