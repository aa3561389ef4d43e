// npm run differential -- [--seed N]… [--from N] [--count N] [--lanes N] [--project BUILT_CHECKOUT]
//                         [--results FILE] [--print] [--nightly]
// It starts a Spark and a Temporal, unless TEST_SPARK_URL and TEST_TEMPORAL_ADDRESS name some.

import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { cacheFolder } from '../../local/folders';
import { type SparkOptions, startSpark } from '../support/servers/spark';
import { startTemporal } from '../support/servers/temporal';
import { generateJob } from './generate';
import { generateNightlyJob } from './nightly';
import { describeJob, describeResult, type Result, summarise } from './report';
import { appendResult, readResults } from './results-file';
import { type Lane, openStage } from './stage';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', multiple: true },
    from: { type: 'string', default: '1' },
    count: { type: 'string', default: '500' },
    lanes: { type: 'string', default: '4' },
    project: { type: 'string', default: join(__dirname, '../..') },
    results: { type: 'string' },
    nightly: { type: 'boolean', default: false },
    print: { type: 'boolean', default: false },
  },
});

const generate = values.nightly ? generateNightlyJob : generateJob;
const log = (line: string): void => console.log(`${process.uptime().toFixed(0).padStart(5)} s  ${line}`);
const stops: (() => Promise<void>)[] = [];
let isInterrupted = false;
process.once('SIGINT', () => {
  isInterrupted = true;
  log('Finishing the jobs that have begun.');
});

function whole(flag: string, text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${flag} must be a whole number from 1.`);
  return Number(text);
}

async function started<Server extends { stop(): Promise<void> }>(starting: Promise<Server>): Promise<Server> {
  const server = await starting;
  stops.unshift(() => server.stop());
  return server;
}

async function main(): Promise<number> {
  const from = whole('from', values.from);
  const seeds =
    values.seed?.map((seed) => whole('seed', seed)) ??
    Array.from({ length: whole('count', values.count) }, (_, n) => from + n);
  if (values.print) {
    for (const seed of seeds) console.log(`seed ${seed}\n${describeJob(generate(seed))}`);
    return 0;
  }
  // A seed that is asked for by name runs again.
  const results = values.results && !values.seed ? readResults(values.results, seeds) : [];
  const open = seeds.filter((seed) => !results.some((result) => result.seed === seed));
  if (open.length > 0) await runSeeds(open, results);
  console.log(summarise(results));
  if (results.some(({ verdict }) => verdict === 'different')) return 1;
  if (results.length < seeds.length) throw new Error(`${seeds.length - results.length} jobs were not judged.`);
  return 0;
}

/** For thousands of tiny statements. A run of many minutes repays the optimising compiler. */
const SPARK: SparkOptions = {
  quick: true,
  slots: 4,
  conf: {
    'spark.hadoop.javax.jdo.option.ConnectionURL': 'jdbc:derby:memory:metastore;create=true',
    'spark.sql.shuffle.partitions': '2',
    'spark.default.parallelism': '1',
    'spark.sql.resultQueryStage.maxThreadThreshold': '8',
    'spark.sql.shuffleExchange.maxThreadThreshold': '8',
    'spark.sql.broadcastExchange.maxThreadThreshold': '8',
  },
  hiveconf: { 'hive.server2.async.exec.threads': '12' },
  javaOpts: ['-Xms3g', '-Xmn1500m', '-XX:TieredStopAtLevel=4', '-XX:ReservedCodeCacheSize=512m'],
};

async function runSeeds(seeds: number[], results: Result[]): Promise<void> {
  const lanes = Math.min(whole('lanes', values.lanes), seeds.length);
  const cache = join(cacheFolder(), 'differential');
  const sparkUrl = process.env.TEST_SPARK_URL || (await started(startSpark(SPARK))).url;
  const temporalAddress = process.env.TEST_TEMPORAL_ADDRESS || (await started(startTemporal())).address;
  const load = createRequire(resolve(values.project, 'package.json'));
  // Only to keep the SDK's log out of the output.
  load('./dist/workers/runtime').installRuntime();
  const { createBackfill } = load('./dist');
  const stage = await openStage({ sparkUrl, temporalAddress, createBackfill, lanes, cacheFolder: cache });
  stops.unshift(() => stage.close());

  const waiting = seeds.values();
  async function work(lane: Lane, seed: number): Promise<void> {
    const [job, began] = [generate(seed), Date.now()];
    // The first release has no such option.
    if (!existsSync(resolve(values.project, 'dist/planning/fusing'))) delete job.options.noFuse;
    const result = { seed, job, ...(await lane(job)), seconds: Math.round((Date.now() - began) / 1000) };
    results.push(result);
    if (values.results) appendResult(values.results, result);
    log(describeResult(result, values.seed !== undefined));
  }
  await Promise.all(
    stage.lanes.map(async (lane) => {
      for (const seed of waiting) {
        if (isInterrupted) return;
        await work(lane, seed).catch((error: Error) => log(`seed ${seed}: could not be judged: ${error.message}`));
      }
    }),
  );
}

main()
  .catch((error: Error) => {
    console.error(error.message);
    return 2;
  })
  .then(async (code) => {
    for (const stop of stops) await stop().catch((error: Error) => console.error(error.message));
    process.exit(code);
  });
