import { spawn } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { temporalAddress } from './shared-servers';

export const ROOT = join(__dirname, '../..');
const MAIN = join(ROOT, 'dist/cli/main.js');

export interface Finished {
  code: number | null;
  stdout: string;
  stderr: string;
  /** Standard output, parsed. */
  json(): ReturnType<typeof JSON.parse>;
}

interface CommandOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  stdin?: string | Buffer;
}

/** Starts the built command against the shared Temporal. `output()` gives all that it has printed so far. */
export function spawnBackfill(args: string[], { cwd = tmpdir(), env, stdin }: CommandOptions = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], {
    cwd,
    env: { ...process.env, TEMPORAL_ADDRESS: env?.TEMPORAL_ADDRESS ?? temporalAddress(), ...env },
  });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      printed[name] += text;
    });
  }
  child.stdin.on('error', () => undefined).end(stdin);
  const finished = new Promise<Finished>((resolve) => {
    child.on('close', (code) => resolve({ code, ...printed, json: () => JSON.parse(printed.stdout) }));
  });
  return { child, finished, output: () => printed.stdout + printed.stderr };
}

export function backfillCommand(args: string[], options?: CommandOptions): Promise<Finished> {
  return spawnBackfill(args, options).finished;
}

/** A new folder that holds these files. */
export function folderWith(files: Record<string, string | Buffer>): string {
  const folder = mkdtempSync(join(tmpdir(), 'backfill-test-'));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** Resolves with the first answer that is truthy. The limit only ends a test that would hang. */
export async function eventually<T>(
  what: string,
  ask: () => T | Promise<T>,
  limitMs = 120_000,
): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + limitMs; Date.now() < deadline; ) {
    const answer = await ask();
    if (answer) return answer;
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
  throw new Error(`Gave up waiting until ${what}.`);
}
