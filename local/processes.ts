import { execFile, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const GRACE_MS = 15_000;
const PROBE_TIMEOUT_MS = 20_000;

/** Process ids are reused, so a process is known by its id and the moment it started. */
export interface ProcessIdentity {
  pid: number;
  startTime: string;
}

/** The identity of a live process; undefined once it has ended. */
export function identify(pid: number): ProcessIdentity | undefined {
  if (!Number.isInteger(pid) || pid <= 0) return undefined;
  const startTime = process.platform === 'linux' ? startTimeFromProc(pid) : startTimeFromPs(pid);
  return startTime ? { pid, startTime } : undefined;
}

export function isAlive({ pid, startTime }: ProcessIdentity): boolean {
  const current = identify(pid);
  return current !== undefined && current.startTime === startTime;
}

/** Returns once the process has ended. One that ignores the signal is killed after a while. */
export async function endProcess(target: ProcessIdentity, signal: 'SIGTERM' | 'SIGKILL' = 'SIGTERM'): Promise<void> {
  const deadline = Date.now() + GRACE_MS;
  send(target, signal);
  while (isAlive(target)) {
    if (Date.now() > deadline) send(target, 'SIGKILL');
    await sleep(25);
  }
}

/** What a short command prints on both streams; undefined if it is missing or fails. */
export function probe(file: string, args: string[]): Promise<string | undefined> {
  return new Promise((resolve) => {
    execFile(file, args, { env: process.env, timeout: PROBE_TIMEOUT_MS }, (error, stdout, stderr) =>
      resolve(error ? undefined : stdout + stderr),
    );
  });
}

function send(target: ProcessIdentity, signal: NodeJS.Signals): void {
  try {
    if (isAlive(target)) process.kill(target.pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

function startTimeFromProc(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    // The fields after the command's name, which may itself hold spaces and brackets.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [state, threads, ticksSinceBoot] = [fields[0], fields[17], fields[19]];
    // A killed process holds its ports and file locks until its last thread is gone.
    if (state === 'Z' && Number(threads) <= 1) return undefined;
    return `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()}-${ticksSinceBoot}`;
  } catch {
    return undefined;
  }
}

function startTimeFromPs(pid: number): string | undefined {
  const { stdout } = spawnSync('ps', ['-o', 'stat=', '-o', 'lstart=', '-p', String(pid)], {
    encoding: 'utf8',
    env: { PATH: process.env.PATH, LC_ALL: 'C', TZ: 'UTC' },
  });
  const [state, ...started] = (stdout ?? '').trim().split(/[\s:]+/);
  return !state || state.startsWith('Z') ? undefined : started.join('-');
}
