// npm run chaos -- [--seed N] [--faults N] [--lanes N] [--only WORKLOAD] [--guard-off]
import { parseArgs } from 'node:util';
import { runChaos } from './chaos';
import { startStage } from './stage';
import { TWO_APPENDS, WORKLOADS } from './workloads';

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
  if (workloads.length === 0) throw new Error(`--only takes one of: ${WORKLOADS.map(({ name }) => name).join(', ')}.`);
  const log = (line: string): void => console.log(`${process.uptime().toFixed(0).padStart(5)} s  ${line}`);
  const options = { seed: whole('seed'), faults: whole('faults'), lanes: whole('lanes'), workloads, guardOff, log };

  const stage = await startStage();
  try {
    log(`Seed ${options.seed}. Spark is at ${stage.sparkUrl}, Temporal at ${stage.temporalAddress}.`);
    const { faults, tables, problems } = await runChaos(stage, options);
    log(
      `Faults: ${Object.entries(faults)
        .map(([kind, count]) => `${count} ${kind}`)
        .join(', ')}.`,
    );
    for (const problem of problems) log(problem);
    log(
      problems.length > 0
        ? `FAILED: ${problems.length} of ${tables} tables.`
        : `All ${tables} tables equal the serial run.`,
    );
    return problems.length > 0 ? 1 : 0;
  } finally {
    await stage.stop();
  }
}

main().then(process.exit, (error: Error) => {
  console.error(error.message);
  process.exit(2);
});
