import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { LOOPBACK } from './ports';
import { probe } from './processes';
import { type ServerCommand, serverEnvironment } from './spawn-server';

export const TEMPORAL_READY = /^(Temporal )?UI: /m;

export const DATABASE_FILE = 'temporal.db';

const NO_NEWS = '--ui-disable-news-fetch';
const DAY_SECONDS = 86_400;
const RETENTION_SECONDS = 90 * DAY_SECONDS;
const NAMESPACE_REFRESH_MS = 1000;
// The user's Temporal profiles describe other servers.
const WITHOUT_PROFILES = ['--disable-config-file', '--disable-config-env'];

export interface TemporalSettings {
  binary: string;
  port: number;
  uiPort: number;
}

/** The database file is in the folder that the command runs in. */
export async function temporalCommand({ binary, port, uiPort }: TemporalSettings): Promise<ServerCommand> {
  const help = await probe(binary, ['server', 'start-dev', '--help']);
  return {
    file: binary,
    args: [
      ...['server', 'start-dev', ...WITHOUT_PROFILES, '--db-filename', DATABASE_FILE],
      ...['--ip', LOOPBACK, '--port', String(port), '--ui-port', String(uiPort)],
      ...(help?.includes(NO_NEWS) ? [NO_NEWS] : []),
      // A write-ahead log halves the time of each call. FULL still syncs every commit, so a power cut loses none.
      ...['--sqlite-pragma', 'journal_mode=WAL', '--sqlite-pragma', 'synchronous=FULL'],
      ...['--dynamic-config-value', `system.namespaceCacheRefreshInterval="${NAMESPACE_REFRESH_MS}ms"`],
    ],
  };
}

/** A new database forgets closed runs after a day, and with them what can be resumed. A user's own setting stays. */
export async function extendRetention(binary: string, port: number): Promise<void> {
  const namespace = async (...args: string[]): Promise<string> => {
    const target = ['--namespace', 'default', '--address', `${LOOPBACK}:${port}`, ...WITHOUT_PROFILES];
    const options = { env: serverEnvironment(), timeout: 60_000 };
    return (await promisify(execFile)(binary, ['operator', 'namespace', ...args, ...target], options)).stdout;
  };
  const { config } = JSON.parse(await namespace('describe', '--output', 'json'));
  if (config.workflowExecutionRetentionTtl !== `${DAY_SECONDS}s`) return;
  await namespace('update', '--retention', `${RETENTION_SECONDS}s`);
  // A run that closed before the server noticed the change would still be deleted tomorrow.
  await sleep(NAMESPACE_REFRESH_MS);
}
