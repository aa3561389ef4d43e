// npm run chaos -- [--seed N] [--faults N] [--lanes N] [--only WORKLOAD] [--guard-off]

import { parseArgs } from 'node:util';
import { type ChaosResult, runChaos } from './chaos';
import { COMPACTION_STEPS, sweepCompactionSteps } from './compaction-steps';
import type { FaultKind } from './faults';
import { startStage } from './stage';
import { TWO_APPENDS, WORKLOADS } from './workloads';

const SWEEP = 'compaction_steps';
const SWEPT_KINDS: FaultKind[] = ['kill worker', 'cut Thrift', 'kill Spark', 'kill Temporal'];

async function main(): Promise<number> {
  const { values } = parseArgs({
    options: {
      seed: { type: 'string', default: '1' },
      faults: { type: 'string', default: '100' },
      lanes: { type: 'string', default: '5' },
      only: { type: 'string', multiple: true },
      'guard-off': { type: 'boolean', default: false },
    },
  });
  const whole = (name: 'seed' | 'faults' | 'lanes'): number => {
    if (!/^[1-9]\d*$/.test(values[name])) throw new Error(`--${name} must be a whole number from 1.`);
    return Number(values[name]);
  };
  const guardOff = values['guard-off'];
  const workloads = guardOff ? [TWO_APPENDS] : WORKLOADS.filter(({ name }) => values.only?.includes(name) ?? true);
  const sweeps = !guardOff && (values.only?.includes(SWEEP) ?? true);
  if (workloads.length === 0 && !sweeps)
    throw new Error(`--only takes one of: ${WORKLOADS.map(({ name }) => name).join(', ')}, ${SWEEP}.`);
  const log = (line: string): void => console.log(`${process.uptime().toFixed(0).padStart(5)} s  ${line}`);
  const options = { seed: whole('seed'), faults: whole('faults'), lanes: whole('lanes'), workloads, guardOff, log };

  const stage = await startStage();
  try {
    log(`Seed ${options.seed}. Spark is at ${stage.sparkUrl}, Temporal at ${stage.temporalAddress}.`);
    const sweep = { ...options, kinds: SWEPT_KINDS, steps: COMPACTION_STEPS };
    const results = [
      ...(workloads.length > 0 ? [await runChaos(stage, options)] : []),
      ...(sweeps ? [await sweepCompactionSteps(stage, sweep)] : []),
    ];
    for (const line of results.flatMap(describeResult)) log(line);
    return results.some(({ problems }) => problems.length > 0) ? 1 : 0;
  } finally {
    await stage.stop();
  }
}

function describeResult({ faults, tables, problems }: ChaosResult): string[] {
  const counts = Object.entries(faults).map(([kind, count]) => `${count} ${kind}`);
  const verdict =
    problems.length > 0
      ? `FAILED: ${problems.length} of ${tables} tables.`
      : `All ${tables} tables have the right rows.`;
  return [`Faults: ${counts.join(', ')}.`, ...problems, verdict];
}

main().then(process.exit, (error: Error) => {
  console.error(error.message);
  process.exit(2);
});
