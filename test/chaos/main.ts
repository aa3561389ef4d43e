// npm run chaos -- [--engine spark|iceberg|hive] [--seed N] [--faults N] [--lanes N] [--only WORKLOAD] [--guard-off]

import { parseArgs } from 'node:util';
import { asideSteps, sweepAsideSteps } from './aside-steps';
import { type ChaosResult, runChaos } from './chaos';
import { COMPACTION_STEPS, sweepCompactionSteps } from './compaction-steps';
import type { FaultKind } from './faults';
import { ENGINES, type EngineName, startStage } from './stage';
import { UNSETTLED, WORKLOADS } from './workloads';

const SWEEPS = ['aside_steps', 'compaction_steps'];
const SWEPT_KINDS: FaultKind[] = ['kill worker', 'cut Thrift', 'kill warehouse', 'kill Temporal'];

async function main(): Promise<number> {
  const { values } = parseArgs({
    options: {
      engine: { type: 'string', default: 'spark' },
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
  const engine = values.engine as EngineName;
  if (!(engine in ENGINES)) throw new Error(`--engine takes one of: ${Object.keys(ENGINES).join(', ')}.`);
  const isWanted = (name: string): boolean => values.only?.includes(name) ?? true;
  const workloads = guardOff
    ? [UNSETTLED]
    : WORKLOADS[engine].filter(({ name }) => isWanted(name) || isWanted('workloads'));
  const [sweepsAside, sweeps] = SWEEPS.map((name) => !guardOff && isWanted(name));
  if (workloads.length === 0 && !sweeps && !sweepsAside)
    throw new Error(
      `--only takes one of: ${[...WORKLOADS[engine].map(({ name }) => name), 'workloads', ...SWEEPS].join(', ')}.`,
    );
  const log = (line: string): void => console.log(`${process.uptime().toFixed(0).padStart(5)} s  ${line}`);
  const options = { seed: whole('seed'), faults: whole('faults'), lanes: whole('lanes'), workloads, guardOff, log };

  const stage = await startStage(engine);
  try {
    log(`Seed ${options.seed}. The warehouse is at ${stage.url}, Temporal at ${stage.temporalAddress}.`);
    const sweep = { ...options, kinds: SWEPT_KINDS, steps: COMPACTION_STEPS };
    const results = [
      ...(workloads.length > 0 ? [await runChaos(stage, options)] : []),
      ...(sweepsAside ? [await sweepAsideSteps(stage, { ...options, steps: asideSteps(stage) })] : []),
      ...(sweeps && engine === 'spark' ? [await sweepCompactionSteps(stage, sweep)] : []),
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
