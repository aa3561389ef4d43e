import { join } from 'node:path';
import { BackfillError, type ErrorCode, messageOf } from '../model/errors';
import { withLock } from './lock';
import type { ProgressOptions } from './notices';
import { acceptsConnections, freePort } from './ports';
import { makePrivateFolder } from './private-files';
import { endProcess, isAlive } from './processes';
import { type Ports, readState, type ServerState, writeState } from './server-state';
import { despiteTakenPorts, launch, type ServerCommand, waitUntilReady } from './spawn-server';

export interface EmbeddedServer {
  title: string;
  folder: string;
  errorCode: ErrorCode;
  defaultPorts: Ports;
  readyLine: RegExp;
  /** A server that is running without a login is replaced. */
  hasLogin?: boolean;
  /** Finds or downloads the programs. Not called while the server is up. */
  install(): Promise<InstalledServer>;
}

interface InstalledServer {
  command(ports: Ports): ServerCommand | Promise<ServerCommand>;
  /** Runs after each start, before anyone is given the address. */
  configure?(ports: Ports): Promise<void>;
}

/** Returns the ports of the one server on this folder, starting it if need be. */
export async function ensureRunning(server: EmbeddedServer, { onProgress }: ProgressOptions): Promise<Ports> {
  const running = await servingState(server);
  if (running) return running;
  try {
    // Histories hold SQL text and result rows, which other users of the machine have no business reading.
    makePrivateFolder(server.folder);
    const installed = await server.install();
    return await withLock(
      lockIn(server.folder),
      async () =>
        (await servingState(server)) ??
        (await adopt(server, installed, { onProgress })) ??
        (await start(server, installed, { onProgress })),
      () => onProgress?.(`Waiting for another command that is starting ${server.title}`),
    );
  } catch (error) {
    if (error instanceof BackfillError) throw error;
    const isFileError = (error as NodeJS.ErrnoException).path?.startsWith(server.folder);
    const remedy = isFileError ? '. Set BACKFILL_HOME to a folder that you can write to.' : '';
    throw new BackfillError(server.errorCode, `Could not start ${server.title}: ${messageOf(error)}${remedy}`);
  }
}

/** The state of the server on this folder, if its process is alive. */
export function liveState(folder: string): ServerState | undefined {
  const state = readState(folder);
  return state && isAlive(state) ? state : undefined;
}

/** Returns whether there was a server to stop. Its data stays. */
export async function stopRunning(folder: string): Promise<boolean> {
  if (!liveState(folder)) return false;
  return withLock(lockIn(folder), async () => {
    const state = liveState(folder);
    if (!state) return false;
    writeState(folder, { ...state, ready: false });
    await endProcess(state);
    return true;
  });
}

async function servingState({ folder, hasLogin }: EmbeddedServer): Promise<ServerState | undefined> {
  const state = liveState(folder);
  return state?.ready && state.hasLogin === hasLogin && (await acceptsConnections(state.port)) ? state : undefined;
}

/** Sees through a start whose command was interrupted. A server that is on its way out instead is replaced. */
async function adopt(
  server: EmbeddedServer,
  installed: InstalledServer,
  { onProgress }: ProgressOptions,
): Promise<ServerState | undefined> {
  const state = liveState(server.folder);
  if (state && state.hasLogin !== server.hasLogin) {
    onProgress?.(`Stopping ${server.title}, which was started without a login`);
    await endProcess(state);
    return undefined;
  }
  return state && finishStart(server, installed, state).catch(() => undefined);
}

async function start(server: EmbeddedServer, installed: InstalledServer, progress: ProgressOptions): Promise<Ports> {
  progress.onProgress?.(`Starting ${server.title}, with its data in ${server.folder}`);
  const wanted = readState(server.folder) ?? server.defaultPorts;
  return despiteTakenPorts(async () => {
    const ports = await choosePorts(wanted);
    const identity = await launch(await installed.command(ports), server.folder, { detached: true });
    const state = { ...identity, ...ports, ready: false, hasLogin: server.hasLogin };
    writeState(server.folder, state);
    return finishStart(server, installed, state);
  });
}

async function finishStart(
  server: EmbeddedServer,
  installed: InstalledServer,
  state: ServerState,
): Promise<ServerState> {
  try {
    await waitUntilReady(state, server.folder, state.port, server.readyLine);
    await installed.configure?.(state);
  } catch (error) {
    await endProcess(state);
    throw error;
  }
  const ready = { ...state, ready: true };
  writeState(server.folder, ready);
  return ready;
}

async function choosePorts({ port, uiPort }: Ports): Promise<Ports> {
  return { port: await freePort(port), uiPort: uiPort && (await freePort(uiPort)) };
}

function lockIn(folder: string): string {
  return join(folder, 'lock');
}
