import { join } from 'node:path';
import { stateFolder } from './folders';
import { javaBinary } from './java-binary';
import type { ProgressOptions } from './notices';
import { LOOPBACK } from './ports';
import type { Ports } from './server-state';
import { prepareSpark, SPARK_READY, sparkUrlAt } from './spark-command';
import { sparkHome } from './spark-home';
import { passwordFileIn, prepareLogin, sparkPassword } from './spark-login';
import { logFileIn } from './spawn-server';
import { type EmbeddedServer, ensureRunning, liveState, stopRunning } from './supervisor';
import { noteWriter, temporalBinary } from './temporal-binary';
import { extendRetention, TEMPORAL_READY, temporalCommand } from './temporal-command';

export type LocalServerName = 'temporal' | 'spark';

export interface LocalServerStatus {
  name: LocalServerName;
  running: boolean;
  pid?: number;
  /** `host:port` for Temporal, a JDBC URL for Spark. */
  address?: string;
  uiUrl?: string;
  /** Holds Spark's password, which goes with any user name. */
  passwordFile?: string;
  dataDir: string;
  logFile: string;
}

interface TemporalEndpoints {
  address: string;
  uiUrl: string;
}

const NAMES: readonly LocalServerName[] = ['temporal', 'spark'];
// Temporal's usual ports, so that its own CLI finds the server without flags.
const TEMPORAL_PORTS = { port: 7233, uiPort: 8233 };
// Not the usual 10000: that is where a tunnel to the real warehouse goes, and the two must never be confused.
const SPARK_PORTS = { port: 10_900 };

/** The embedded Temporal, installed and started if need be. It outlives this process. */
export async function ensureTemporal(progress: ProgressOptions = {}): Promise<TemporalEndpoints> {
  const folder = folderOf('temporal');
  const server: EmbeddedServer = {
    title: 'the embedded Temporal',
    folder,
    errorCode: 'temporal-unreachable',
    defaultPorts: TEMPORAL_PORTS,
    readyLine: TEMPORAL_READY,
    async install() {
      const binary = await temporalBinary(progress, folder);
      return {
        async command({ port, uiPort = TEMPORAL_PORTS.uiPort }) {
          // Asked again under the lock: another command may have run a newer server meanwhile.
          const fitting = await temporalBinary(progress, folder);
          await noteWriter(fitting, folder);
          return temporalCommand({ binary: fitting, port, uiPort });
        },
        configure: ({ port }) => extendRetention(binary, port),
      };
    },
  };
  return temporalEndpoints(await ensureRunning(server, progress));
}

/** The embedded Spark, installed and started if need be. It outlives this process. */
export async function ensureSpark(progress: ProgressOptions = {}): Promise<{ url: string; password: string }> {
  const folder = folderOf('spark');
  const server: EmbeddedServer = {
    title: 'the embedded Spark',
    folder,
    errorCode: 'warehouse-unreachable',
    defaultPorts: SPARK_PORTS,
    readyLine: SPARK_READY,
    hasLogin: true,
    async install() {
      const programs = { java: await javaBinary(progress), sparkHome: await sparkHome(progress), folder };
      return { command: async ({ port }) => prepareSpark({ ...programs, ...(await prepareLogin(programs)), port }) };
    },
  };
  return { url: sparkUrlAt((await ensureRunning(server, progress)).port), password: sparkPassword(folder) };
}

export async function localStatus(): Promise<LocalServerStatus[]> {
  return NAMES.map((name) => {
    const dataDir = folderOf(name);
    const files = { dataDir, logFile: logFileIn(dataDir) };
    const state = liveState(dataDir);
    if (!state) return { name, running: false, ...files };
    const endpoints =
      name === 'temporal'
        ? temporalEndpoints(state)
        : { address: sparkUrlAt(state.port), passwordFile: state.hasLogin ? passwordFileIn(dataDir) : undefined };
    return { name, running: true, pid: state.pid, ...endpoints, ...files };
  });
}

/** Stops the named servers, or both, and returns the names of those that were running. Their data stays. */
export async function stopLocal(names: readonly LocalServerName[] = NAMES): Promise<LocalServerName[]> {
  const stopped = await Promise.all(names.map((name) => stopRunning(folderOf(name))));
  return names.filter((_, index) => stopped[index]);
}

function folderOf(name: LocalServerName): string {
  return join(stateFolder(), name);
}

function temporalEndpoints({ port, uiPort }: Ports): TemporalEndpoints {
  return { address: `${LOOPBACK}:${port}`, uiUrl: `http://${LOOPBACK}:${uiPort}` };
}
