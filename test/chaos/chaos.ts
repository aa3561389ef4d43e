import { messageOf } from '../../planning/errors';
import { startFaultProxy } from '../support/fault-proxy';
import { drawFaults, type FaultKind } from './faults';
import { contentOf, overrule, settle } from './operator';
import type { Stage } from './stage';
import { Trial } from './trial';
import type { Workload } from './workloads';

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
  await Promise.all(
    workloads.map((workload) =>
      stage.sql(...workload.prepare(referenceOf(workload)), ...workload.serially(referenceOf(workload))),
    ),
  );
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
      const proxy = await startFaultProxy(stage.sparkUrl);
      try {
        await stage.sql(...workload.prepare(table));
        await new Trial({
          stage,
          proxy,
          faults,
          id: table,
          command: workload.command(table),
          settle: async (record) => (guardOff ? overrule(record) : settle(stage, record, table, reference)),
          onFault: ({ kind }) => {
            result.faults[kind] = (result.faults[kind] ?? 0) + 1;
            log(`${table}: fault ${++struck}, ${kind}`);
          },
          log: (line) => log(`${table}: ${line}`),
        }).complete();
        filled.set(table, reference);
        const undone = workload.undone ? await stage.sql(workload.undone(table)) : [];
        if (undone.length > 0) result.problems.push(`${table}: reported as complete, but not done for ${undone}`);
        log((await differenceOf(stage, table, reference)) ?? `${table}: complete, and equal to the serial run`);
      } catch (error) {
        result.problems.push(`${table}: ${messageOf(error)}`);
        return log(`${table}: ${messageOf(error)}`);
      } finally {
        proxy.stop();
      }
    }
  };
  await Promise.all(Array.from({ length: options.lanes }, lane));

  // The verdict comes last, so that it also catches a write that landed after its run had ended.
  for (const [table, reference] of filled) {
    const difference = await differenceOf(stage, table, reference);
    if (difference) result.problems.push(difference);
  }
  return result;
}

async function differenceOf(stage: Stage, table: string, reference: string): Promise<string | undefined> {
  const [found, wanted] = await Promise.all([contentOf(stage, table), contentOf(stage, reference)]);
  if (wanted.length === 0) return `${reference} is empty, so nothing can be compared with it`;
  if (found.join('\n') === wanted.join('\n')) return undefined;
  const distinct = new Set(found);
  const lost = wanted.filter((row) => !distinct.has(row)).length;
  return `${table} differs: ${found.length} rows for ${wanted.length}, ${lost} lost, ${found.length - distinct.size} doubled`;
}
