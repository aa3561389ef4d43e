import { randomBytes } from 'node:crypto';
import { type Backfill, type BackfillConfig, type BackfillInput, createBackfill, type RunRecord } from '../../index';
import { createWarehouse } from '../../warehouse/connect';
import type { Session } from '../../warehouse/session';
import { installRuntime } from '../../workers/runtime';
import { sparkUrl, temporalAddress } from './shared-servers';

export function uniqueName(prefix: string): string {
  return `${prefix}_${randomBytes(4).toString('hex')}`;
}

let runtimeInstalled = false;

/** Keeps the SDK's log out of the test output. Call it before a test file's first worker. */
export function quietRuntime(): void {
  if (!runtimeInstalled) installRuntime();
  runtimeInstalled = true;
}

/**
 * For one test file or block: a database of its own, which is the default one of `url`, and a worker in this
 * process on a task queue of its own. That is much cheaper than a command for each run.
 */
export function useHarness(
  server: () => string | Promise<string> = sparkUrl,
  config: () => BackfillConfig = () => ({}),
) {
  const database = uniqueName('t');
  const taskQueue = uniqueName('queue');
  let url: string;
  let backfill: Backfill;
  let session: Session;
  let worker: Awaited<ReturnType<Backfill['worker']>>;

  beforeAll(async () => {
    const base = await server();
    url = base.replace(/\/default\b/, `/${database}`);
    const settings = { 'hive.exec.dynamic.partition.mode': 'nonstrict' };
    session = await createWarehouse({ url: base }).open({ settings });
    await session.query(`CREATE DATABASE ${database}`);
    await session.query(`USE ${database}`);
    quietRuntime();
    backfill = createBackfill({ address: temporalAddress(), taskQueue, config: { warehouse: { url }, ...config() } });
    worker = await backfill.worker({ drainTimeoutMs: 1 });
  }, 600_000);

  afterAll(async () => {
    await worker?.drain();
    await backfill?.close();
    await session?.close();
  });

  return {
    database,
    taskQueue,
    url: () => url,
    api: () => backfill,

    async execute(...statements: string[]): Promise<void> {
      for (const sql of statements) await session.query(sql);
    },

    /** On a new session, since an old one would answer from its cached file lists. */
    async rows(sql: string): Promise<unknown[][]> {
      const reader = await createWarehouse({ url }).open();
      try {
        return (await reader.query(sql)).rows;
      } finally {
        await reader.close();
      }
    },

    /** Runs on the standing worker. What inspection refuses comes back in the record's `error`. */
    async run(input: BackfillInput, id = uniqueName('run')): Promise<RunRecord> {
      await backfill.start(input, { id });
      return backfill.follow(id);
    },
  };
}
