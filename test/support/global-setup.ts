import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stopServersOfRun } from './global-teardown';
import { startSpark } from './servers/spark';
import { startTemporal } from './servers/temporal';

/** Starts the servers that shared-servers.ts names, unless the environment already points at some. */
export default async function globalSetup(): Promise<void> {
  const runDir = mkdtempSync(join(tmpdir(), 'backfill-test-'));
  process.env.TEST_RUN_DIR = runDir;
  // No test may touch the user's own embedded servers.
  process.env.BACKFILL_HOME = join(runDir, 'home');

  const starts = await Promise.allSettled([provideTemporal(), provideSpark()]);
  const failure = starts.find((start) => start.status === 'rejected');
  if (failure) {
    // Jest skips the teardown when the setup fails. The folder stays, for the log that the error names.
    await stopServersOfRun(runDir);
    throw failure.reason;
  }
}

async function provideTemporal(): Promise<void> {
  const given = process.env.TEST_TEMPORAL_ADDRESS;
  if (given) {
    // Where `temporal server start-dev` puts its UI.
    process.env.TEST_TEMPORAL_UI ||= `http://${given.replace(/\d+$/, (port) => String(Number(port) + 1000))}`;
    return;
  }
  const { address, uiUrl } = await startTemporal();
  process.env.TEST_TEMPORAL_ADDRESS = address;
  process.env.TEST_TEMPORAL_UI = uiUrl;
}

async function provideSpark(): Promise<void> {
  process.env.TEST_SPARK_URL ||= (await startSpark({ quick: true })).url;
}
