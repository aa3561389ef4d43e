import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { messageOf } from '../model/errors';
import { chartOf } from './chart';
import { Lab, type Suite } from './lab';
import { MARKDOWN_HEAD, markdownRow, type Result } from './results';
import { ASIDE_SUITES } from './suites/aside';
import { exportRows } from './suites/export';
import { idle } from './suites/idle';
import { inspect } from './suites/inspect';
import { lexer } from './suites/lexer';
import { NIGHTLY_SUITES } from './suites/nightly';
import { hours, scale, steps } from './suites/scale';
import { compact, files } from './suites/small-files';
import { startup } from './suites/startup';
import { fanout, report } from './suites/workloads';

const SUITES: Record<string, Suite> = {
  ...NIGHTLY_SUITES,
  report,
  fanout,
  ...ASIDE_SUITES,
  files,
  compact,
  startup,
  inspect,
  lexer,
  idle,
  scale,
  hours,
  export: exportRows,
  steps,
};
const USAGE = `npm run bench -- [SUITE...] [--rounds 3] [--all-rounds] [--smoke] [--chart FILE]

Suites: ${Object.keys(SUITES).join(', ')}. With none named, all but steps.
  --all-rounds  repeat the slow baselines too, which otherwise run one round
  --smoke       tiny sizes: checks the benchmark, and measures nothing worth reading
  --chart       draw the races against the pool into an SVG file

It starts Spark and Temporal, unless TEST_SPARK_URL and TEST_TEMPORAL_ADDRESS name servers on this machine.
There it uses the databases bench and bench_idle. Run it on an idle machine.`;

async function main(): Promise<number> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      rounds: { type: 'string', default: '3' },
      'all-rounds': { type: 'boolean', default: false },
      smoke: { type: 'boolean', default: false },
      chart: { type: 'string' },
      help: { type: 'boolean', default: false },
    },
  });
  const names = positionals.length > 0 ? positionals : Object.keys(SUITES).filter((name) => name !== 'steps');
  if (values.help || !/^[1-9]\d*$/.test(values.rounds) || names.some((name) => !Object.hasOwn(SUITES, name))) {
    console.log(USAGE);
    return values.help ? 0 : 2;
  }

  const lab = new Lab({ rounds: Number(values.rounds), allRounds: values['all-rounds'], smoke: values.smoke });
  process.once('SIGINT', () => void lab.close().finally(() => process.exit(130)));
  const table: [string, Result][] = [];
  for (const name of names) {
    console.log(`\n${name}`);
    const started = performance.now();
    const results = await (SUITES[name] as Suite)(lab).catch((error: unknown): Result[] => {
      console.log(error);
      return [{ what: 'The suite failed', measured: messageOf(error).split('\n', 1).join(), met: false }];
    });
    for (const result of results) console.log(markdownRow(name, result));
    console.log(`  The suite took ${Math.round((performance.now() - started) / 1000)} s.`);
    table.push(...results.map((result): [string, Result] => [name, result]));
  }
  await lab.close();

  console.log(`\n${availableParallelism()} cores (${cpus()[0]?.model}), Node ${process.version}.`);
  console.log(`Medians of ${values.rounds} interleaved rounds, unless marked.${values.smoke ? ' Smoke sizes.' : ''}\n`);
  console.log([MARKDOWN_HEAD, ...table.map(([name, result]) => markdownRow(name, result))].join('\n'));
  if (values.chart) writeFileSync(values.chart, chartOf(table.flatMap(([, { race }]) => race ?? [])));
  return table.some(([, { met }]) => met === false) ? 1 : 0;
}

void main().then((exitCode) => process.exit(exitCode));
