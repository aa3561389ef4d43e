import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { type ServerCommand, serverEnvironment } from './launch';
import { LOOPBACK } from './ports';

export const TEMPORAL_READY = /^(Temporal )?UI: /m;

const DAY_SECONDS = 86_400;
const RETENTION_SECONDS = 90 * DAY_SECONDS;
const NAMESPACE_REFRESH_MS = 1000;
// The user's Temporal profiles describe other servers.
const WITHOUT_PROFILES = ['--disable-config-file', '--disable-config-env'];

export interface TemporalSettings {
  binary: string;
  /** Holds the database file. */
  folder: string;
  port: number;
  uiPort: number;
}

export function temporalCommand({ binary, folder, port, uiPort }: TemporalSettings): ServerCommand {
  return {
    file: binary,
    args: [
      ...['server', 'start-dev', ...WITHOUT_PROFILES, '--db-filename', join(folder, 'temporal.db')],
      ...['--ip', LOOPBACK, '--port', String(port), '--ui-port', String(uiPort), '--ui-disable-news-fetch'],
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
