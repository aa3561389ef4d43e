import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { networkInterfaces, tmpdir } from 'node:os';
import { join } from 'node:path';
import { endProcess, type ProcessIdentity } from '../../../local/processes';
import { writeState } from '../../../local/server-state';
import { despiteTakenPorts, launch, logFileIn, type ServerCommand, waitUntilReady } from '../../../local/spawn-server';

export interface TestServer {
  readonly pid: number;
  port: number;
  /** Its data, which `stop` deletes. */
  dir: string;
  logFile: string;
  /** SIGKILL. Returns once the process is gone. */
  kill(): Promise<void>;
  /** Kills it if it is still alive, and starts it again on the same port and data. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

interface Recipe {
  dir: string;
  port: number;
  readyLine: RegExp;
  command(): ServerCommand | Promise<ServerCommand>;
}

/** Inside the jest run's folder if there is one, where the teardown finds any server that a test left running. */
export function serverFolder(name: string): string {
  const parent = process.env.TEST_RUN_DIR ? join(process.env.TEST_RUN_DIR, 'servers') : tmpdir();
  mkdirSync(parent, { recursive: true });
  return realpathSync(mkdtempSync(join(parent, `${name}-`)));
}

export async function startServer({ dir, port, readyLine, command }: Recipe): Promise<TestServer> {
  const start = async (): Promise<ProcessIdentity> => {
    // Not detached, so that Ctrl-C on jest ends it too.
    const started = await launch(await command(), dir, { detached: false });
    writeState(dir, { ...started, port, ready: false });
    try {
      await waitUntilReady(started, dir, port, readyLine);
    } catch (error) {
      await endProcess(started, 'SIGKILL');
      throw error;
    }
    return started;
  };
  let current = await start();
  const kill = (): Promise<void> => endProcess(current, 'SIGKILL');
  return {
    get pid() {
      return current.pid;
    },
    port,
    dir,
    logFile: logFileIn(dir),
    kill,
    async restart() {
      await kill();
      current = await despiteTakenPorts(start);
    },
    async stop() {
      await kill();
      rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}

/** In HTTP mode these servers ignore their bind host, so that mode is only for a network with nothing but loopback. */
export function assertStaysOnLoopback(settings: Record<string, string>): void {
  const mode = settings['hive.server2.transport.mode'] ?? 'binary';
  const isReachable = Object.values(networkInterfaces()).some((addresses) => addresses?.some((a) => !a.internal));
  if (mode.toLowerCase() !== 'binary' && isReachable) {
    throw new Error(`Transport mode "${mode}" listens on every interface. Start it in a network namespace of its own.`);
  }
}
