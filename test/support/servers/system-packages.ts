import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { cacheFolder } from '../../../local/folders';
import { withLock } from '../../../local/lock';

/** Runs a program to its end. A failure shows the end of its output. */
export async function run(file: string, args: string[], env: NodeJS.ProcessEnv = {}, cwd?: string): Promise<string> {
  try {
    const options = { cwd, env: { ...process.env, ...env }, maxBuffer: 64 * 1024 * 1024 };
    return (await promisify(execFile)(file, args, options)).stdout;
  } catch (error) {
    const { stdout = '', stderr = '', code } = error as { stdout?: string; stderr?: string; code?: unknown };
    throw new Error(`${file} failed (${code}):\n${(stdout + stderr).slice(-3000)}`);
  }
}

export function findProgram(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** The path of a program. If it is missing, root installs its Debian packages; anyone else is told to. */
export async function systemProgram(name: string, packages: string[]): Promise<string> {
  if (process.getuid?.() === 0) {
    // Looked for under the lock, since another test's install may have unpacked the program and not yet its libraries.
    await withLock(join(cacheFolder(), 'locks', 'apt'), async () => {
      if (findProgram(name)) return;
      const apt = (...args: string[]) =>
        run('apt-get', ['-o', 'DPkg::Lock::Timeout=300', ...args], { DEBIAN_FRONTEND: 'noninteractive' });
      await apt('update');
      await apt('install', '--yes', '--no-install-recommends', ...packages);
    });
  }
  const path = findProgram(name);
  if (!path) throw new Error(`This test needs ${name}. On Debian: apt-get install ${packages.join(' ')}`);
  return path;
}
