// Records this release's histories and saved records into test/fixtures/<version>/: npm run fixtures
import { mkdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { connectTemporal } from '../../api/temporal';
import { type BackfillInput, createBackfill, type RunRecord } from '../../index';
import { version } from '../../package.json';
import { installRuntime } from '../../workers/runtime';
import { eventually } from '../support/command';
import { startSpark } from '../support/servers/spark';
import { startTemporal } from '../support/servers/temporal';
import { writeHistory } from './history-file';

const folder = join(__dirname, '../fixtures', version);
const RANGE = { from: '20240101', to: '20240103' };
const IN_WINDOW = "WHERE day BETWEEN 'date_start' AND 'date_end'";
const FILL = `INSERT OVERWRITE TABLE fixtures.sales PARTITION (dt) SELECT id, day FROM fixtures.days ${IN_WINDOW}`;
const NIGHTLY =
  "INSERT OVERWRITE TABLE fixtures.sales PARTITION (dt = '${dt}') SELECT id + 1 FROM fixtures.days WHERE day = '${dt}'";
const SLOW =
  "SELECT reflect('java.lang.Thread', 'sleep', if(date_start = 20240101, 1L, 60000L)) FROM range(0, 1, 1, 1)";
const SETUP = `DROP DATABASE IF EXISTS fixtures CASCADE; CREATE DATABASE fixtures;
  CREATE VIEW fixtures.days AS SELECT id, concat('2024010', id % 3 + 1) AS day FROM range(0, 36, 1, 6);
  CREATE TABLE fixtures.sales (id BIGINT) PARTITIONED BY (dt STRING) STORED AS PARQUET`;

const anonymous = (text: string) =>
  text.replaceAll(`@${hostname()}`, '@worker').replace(/file:[^"]*?warehouse/g, 'file:/warehouse');

/** Takes out what names the recording machine. Replay compares none of it. */
function scrub(value): void {
  for (const [key, field] of Object.entries(value ?? {})) {
    if (key === 'stackTrace') value[key] = '';
    else if (typeof field === 'string') value[key] = anonymous(field);
    else if (key === 'data' && field instanceof Uint8Array)
      value[key] = Buffer.from(anonymous(Buffer.from(field).toString()));
    else if (typeof field === 'object' && !(field instanceof Uint8Array)) scrub(field);
  }
}

async function record(address: string, url: string): Promise<void> {
  const backfill = createBackfill({ address, url, taskQueue: 'fixtures' });
  const { client } = await connectTemporal({ address }, {}, console.log);
  const worker = await backfill.worker();
  await backfill.sql({ sql: SETUP });

  const saveHistory = async (name: string, id: string, runId?: string) => {
    const history = await client.workflow.getHandle(id, runId).fetchHistory();
    const earlier = history.events?.[0]?.workflowExecutionStartedEventAttributes?.continuedExecutionRunId;
    scrub(history);
    writeHistory(join(folder, `${name}.history.gz`), history);
    if (earlier) await saveHistory(`${name}-earlier`, id, earlier);
  };
  const save = async (name: string, saved: RunRecord) => {
    await saveHistory(name, saved.id);
    if (JSON.stringify(saved).length < 100_000)
      writeFileSync(join(folder, `${name}.record.json`), `${anonymous(JSON.stringify(saved, null, 2))}\n`);
    console.log(name, saved.status);
  };
  const run = async (name: string, input: BackfillInput) =>
    save(name, await backfill.follow((await backfill.start(input, { id: name })).id));

  await run('completed', { sql: FILL, ...RANGE, asWritten: true, compact: true });
  await save('compacted', await backfill.status('completed-compact-fixtures.sales'));
  await run('failed', {
    sql: `${FILL} AND if(day = '20240102', raise_error('bad day'), true)`,
    ...RANGE,
    window: 'day',
  });
  await save('resumed', await backfill.resume('failed', { sql: FILL }));
  await run('refused', { sql: `INSERT INTO fixtures.sales SELECT id, day FROM fixtures.days ${IN_WINDOW}`, ...RANGE });
  await run('pipeline', {
    ...RANGE,
    concurrency: 'auto',
    pools: { heavy: 1 },
    steps: {
      fill: { sql: FILL, window: 'day', pool: 'heavy', checks: 'SELECT 1 WHERE false' },
      counts: { parallel: { all: 'SELECT count(*) FROM fixtures.sales' }, waitFor: 'fixtures.sales' },
    },
  });
  const nightly = { sql: NIGHTLY, dateVars: ['dt'], from: '20240101', to: '20240120' };
  await save('diff', await backfill.status((await backfill.diff(nightly, { id: 'diff' })).id));
  await run('kept', { ...nightly, stage: true, keepOld: true, checks: 'SELECT 1 WHERE false' });
  await save('undone', await backfill.undo({ id: 'kept' }));
  await run('fused', nightly);
  await run('split', {
    ...nightly,
    sql: `${NIGHTLY} AND if(day = '20240102', raise_error('bad day'), true)`,
  });

  // These hours begin in six, so the run waits on a timer.
  const hour = (ahead: number) => `${String((new Date().getUTCHours() + ahead) % 24).padStart(2, '0')}:00`;
  await backfill.start({ sql: 'SELECT date_start', ...RANGE, between: `${hour(6)}-${hour(7)} UTC` }, { id: 'waiting' });
  await eventually('the run waits', async () => (await backfill.status('waiting')).waitsUntil);
  await save('waiting', await backfill.status('waiting'));
  await backfill.cancel('waiting');

  // A long comment makes the history large enough to be continued as new.
  await run('long', {
    sql: `SELECT /* ${'x'.repeat(450_000)} */ date_start`,
    from: '20240101',
    to: '20240110',
    concurrency: 1,
  });

  await backfill.start({ sql: SLOW, ...RANGE, concurrency: 1 }, { id: 'cancelled' });
  await eventually('the second window runs', async () => (await backfill.status('cancelled')).windows[1]?.statement);
  await backfill.pause('cancelled');
  await backfill.setConcurrency('cancelled', 2);
  await save(
    'open',
    (await eventually('the cap is set', () =>
      backfill.status('cancelled').then((open) => open.concurrency === 2 && open),
    )) as RunRecord,
  );
  await save('cancelled', await backfill.cancel('cancelled'));
  await worker.drain();
}

async function main(): Promise<void> {
  mkdirSync(join(folder, '..'), { recursive: true });
  // Fails where the folder exists: a release's fixtures never change.
  mkdirSync(folder);
  installRuntime();
  const [temporal, spark] = await Promise.all([startTemporal(), startSpark()]);
  await record(temporal.address, spark.url).finally(() => Promise.all([temporal.stop(), spark.stop()]));
}

main().then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
