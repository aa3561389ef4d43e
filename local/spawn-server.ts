import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { printable } from '../model/text';
import { acceptsConnections } from './ports';
import { identify, isAlive, type ProcessIdentity } from './processes';

const START_TIMEOUT_MS = 300_000;
const PORT_ATTEMPTS = 3;
const INHERITED_VARIABLES = ['PATH', 'HOME', 'USER', 'LOGNAME', 'TMPDIR', 'TZ', 'LANG', 'LC_ALL', 'LD_LIBRARY_PATH'];

export interface ServerCommand {
  file: string;
  args: string[];
  env?: Record<string, string>;
}

/** A server that ended, or stayed silent, instead of becoming ready. */
export class StartFailure extends Error {
  /** Another program took a port between our check and the server's bind. */
  readonly portWasTaken: boolean;

  constructor(what: string, folder: string) {
    const log = readLog(folder);
    super(`${what}${tellingLine(log)}. Its log is ${logFileIn(folder)}`);
    // Temporal does not say so: it panics over the listener that it did not get.
    this.portWasTaken = /address already in use|^panic: .*nil pointer/im.test(log);
  }
}

/** Calls `start` again, a few times, while its server loses a port to another program. */
export async function despiteTakenPorts<Server>(start: () => Promise<Server>): Promise<Server> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start();
    } catch (error) {
      if (!(error instanceof StartFailure && error.portWasTaken && attempt < PORT_ATTEMPTS)) throw error;
    }
  }
}

export function logFileIn(folder: string): string {
  return join(folder, 'server.log');
}

/** A server outlives its command, so it inherits no password, and no setting that points at a real cluster. */
export function serverEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(INHERITED_VARIABLES.map((name) => [name, process.env[name]]));
}

/** Starts a server in `folder`, with a new log. A detached one is out of reach of the terminal's Ctrl-C. */
export async function launch(
  command: ServerCommand,
  folder: string,
  { detached }: { detached: boolean },
): Promise<ProcessIdentity> {
  const logFile = logFileIn(folder);
  if (existsSync(logFile)) renameSync(logFile, join(folder, 'server.previous.log'));
  const log = openSync(logFile, 'a');
  try {
    const child = spawn(command.file, command.args, {
      cwd: folder,
      env: { ...serverEnvironment(), ...command.env },
      stdio: ['ignore', log, log],
      detached,
    });
    child.unref();
    await once(child, 'spawn');
    const identity = child.pid === undefined ? undefined : identify(child.pid);
    if (!identity) throw new StartFailure('it ended at once', folder);
    return identity;
  } finally {
    closeSync(log);
  }
}

/** An open port alone could be someone else's server, so the server's own log must also say that it is ready. */
export async function waitUntilReady(
  server: ProcessIdentity,
  folder: string,
  port: number,
  readyLine: RegExp,
): Promise<void> {
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (isAlive(server)) {
    if (readyLine.test(readLog(folder)) && (await acceptsConnections(port))) return;
    if (Date.now() > deadline) throw new StartFailure(`it was not ready after ${START_TIMEOUT_MS / 1000} s`, folder);
    await sleep(50);
  }
  throw new StartFailure('it ended while starting', folder);
}

function readLog(folder: string): string {
  const logFile = logFileIn(folder);
  return existsSync(logFile) ? readFileSync(logFile, 'utf8') : '';
}

/** The deepest cause of a Java stack, else the last error, else the last line. */
function tellingLine(log: string): string {
  const lines = log.split('\n').filter((line) => /^\S/.test(line));
  const line =
    lines.findLast((text) => text.startsWith('Caused by: ')) ??
    lines.findLast((text) => /error|exception/i.test(text)) ??
    lines.at(-1);
  return line ? ` (${printable(line).slice(0, 300)})` : '';
}
