import { drawFaults, type Fault, type FaultKind } from './faults';
import { differenceOf, fillUnderFire, makeReference } from './fill';
import type { Stage } from './stage';
import type { Workload } from './workloads';

const MOST_PROBLEMS = 5;

export interface ChaosOptions {
  seed: number;
  faults: number;
  workloads: Workload[];
  /** Runs at once, so that their waits for a heartbeat timeout overlap. */
  lanes: number;
  /** Overrules the guard against repeated appends, to show that the comparison can fail. */
  guardOff?: boolean;
  log(line: string): void;
}

export interface ChaosResult {
  faults: Partial<Record<FaultKind, number>>;
  tables: number;
  /** One line for each table that differs from its reference, or whose run could not be completed. */
  problems: string[];
}

/** Fills tables under faults until the faults are used up and each workload has had its turn, then compares them. */
export async function runChaos(stage: Stage, options: ChaosOptions): Promise<ChaosResult> {
  const { seed, workloads, guardOff, log } = options;
  const prefix = `s${seed}${guardOff ? '_unguarded' : ''}`;
  const referenceOf = ({ name }: Workload): string => `${prefix}_${name}_serial`;
  await Promise.all(workloads.map((workload) => makeReference(stage, workload, referenceOf(workload))));
  log('The clean serial runs are done.');

  const faults = drawFaults(seed, options.faults);
  const result: ChaosResult = { faults: {}, tables: 0, problems: [] };
  const filled = new Map<string, string>();
  let struck = 0;

  const lane = async (): Promise<void> => {
    while (faults.length > 0 || result.tables < workloads.length) {
      const workload = workloads[result.tables % workloads.length] as Workload;
      const table = `${prefix}_${workload.name}_${++result.tables}`;
      const reference = referenceOf(workload);
      const onFault = ({ kind }: Fault): void => {
        result.faults[kind] = (result.faults[kind] ?? 0) + 1;
        log(`${table}: fault ${++struck}, ${kind}`);
      };
      const problems = await fillUnderFire({ stage, workload, table, reference, faults, guardOff, onFault, log });
      result.problems.push(...problems);
      if (problems.length === 0) filled.set(table, reference);
      else if (guardOff || result.problems.length >= MOST_PROBLEMS) return;
    }
  };
  await Promise.all(Array.from({ length: options.lanes }, lane));

  // The verdict comes last, so that it also catches a write that landed after its run had ended.
  for (const [table, reference] of filled) result.problems.push(...(await differenceOf(stage, table, reference)));
  return result;
}
