import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../../local/ports';
import { stopLocal } from '../../local/servers';

export const ROOT = join(__dirname, '..', '..');

/** Gives each test an empty folder, with a space in its name, as BACKFILL_HOME, and undoes what the test did. */
export function useFreshHome(): () => string {
  let home = '';
  let environment: NodeJS.ProcessEnv;
  beforeEach(() => {
    environment = { ...process.env };
    home = realpathSync(mkdtempSync(join(tmpdir(), 'backfill home ')));
    process.env.BACKFILL_HOME = home;
  });
  afterEach(async () => {
    process.env.BACKFILL_HOME = home;
    await stopLocal();
    for (const name of Object.keys(process.env)) delete process.env[name];
    Object.assign(process.env, environment);
    rmSync(home, { recursive: true, force: true });
  });
  return () => home;
}

/** Leaves the state file of an earlier start. Its ports are free ones, which other test files do not compete for. */
export async function leaveState(home: string, name: string, state: object = {}): Promise<{ port: number }> {
  const [port, uiPort] = await Promise.all([freePort(), freePort()]);
  const written = { pid: 0, startTime: '', ready: true, port, ...(name === 'temporal' && { uiPort }), ...state };
  mkdirSync(join(home, name), { recursive: true });
  writeFileSync(join(home, name, 'server.json'), JSON.stringify(written));
  return written;
}

/** Runs `code` in another process, as a second command would. `load` imports one of the project's modules. */
export function otherCommand(code: string): ChildProcess & { output: Promise<string> } {
  const prelude = `const load = require('jiti').createJiti(process.cwd() + '/');`;
  const child = spawn(process.execPath, ['-e', prelude + code], {
    cwd: ROOT,
    env: process.env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const chunks: Buffer[] = [];
  child.stdout.on('data', (chunk) => chunks.push(chunk));
  const output = new Promise<string>((resolve) => child.on('close', () => resolve(chunks.join('').trim())));
  return Object.assign(child, { output });
}

export function fakeProgram(folder: string, name: string, script: string): string {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return join(folder, name);
}

export async function occupyPort(): Promise<{ server: Server; port: number }> {
  const server = createServer((socket) => socket.destroy()).unref();
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  return { server, port: (server.address() as AddressInfo).port };
}

export async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = Date.now() + 120_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Never came true: ${condition}`);
    await sleep(20);
  }
}
