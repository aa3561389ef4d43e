import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { endProcess } from '../../local/processes';
import { liveState } from '../../local/supervisor';

export default async function globalTeardown(): Promise<void> {
  const runDir = process.env.TEST_RUN_DIR;
  if (!runDir) return;
  await stopServersOfRun(runDir);
  rmSync(runDir, { recursive: true, force: true, maxRetries: 3 });
}

/** Every server that this run started keeps its state under the run's folder, and no other server does. */
export async function stopServersOfRun(runDir: string): Promise<void> {
  const servers = [join(runDir, 'servers'), join(runDir, 'home')]
    .filter((parent) => existsSync(parent))
    .flatMap((parent) => readdirSync(parent).flatMap((name) => liveState(join(parent, name)) ?? []));
  await Promise.all(servers.map((server) => endProcess(server, 'SIGKILL')));
}
