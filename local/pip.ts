import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { installOnce } from './install';
import type { ProgressOptions } from './notices';
import { probe } from './processes';

export const PYTHONS = ['python3', 'python'];
const REASSURE_EVERY_MS = 10_000;
const PROGRESS_LINE = /^(Downloading|Using cached|Building wheel for .*started|Installing collected)/;

/** A package that is only a carrier for a program. Its Python code is never run. */
export interface PinnedPackage {
  name: string;
  version: string;
  title: string;
  /** A file that the package installs. */
  proof: string;
  /** SHA-256 of each platform's wheel. With these, pip accepts no other file. */
  hashes?: string[];
  /** How to do without the download. */
  alternative: string;
}

/** Returns the package's folder in the user's cache. No Python environment of the user's is changed. */
export function pipInstall(pinned: PinnedPackage, progress: ProgressOptions = {}): Promise<string> {
  const fetch = async (target: string, scratch: string): Promise<void> => {
    const python = await pythonWithPip(scratch, pinned.alternative);
    const requirements = join(scratch, 'requirements.txt');
    const hashes = (pinned.hashes ?? []).map((hash) => ` --hash=sha256:${hash}`).join('');
    writeFileSync(requirements, `${pinned.name}==${pinned.version}${hashes}\n`);
    const failure = await runPip(python, ['--target', target, '--requirement', requirements], scratch, progress);
    if (failure) {
      throw new Error(
        `pip said "${failure}". Check that pip can reach its package index and that the disk has room, ` +
          `then run the command again; or ${pinned.alternative}.`,
      );
    }
  };
  const folder = `${pinned.name}-${pinned.version}`;
  return installOnce({ folder, title: pinned.title, proof: pinned.proof, fetch }, progress);
}

async function pythonWithPip(scratch: string, alternative: string): Promise<string> {
  const found: string[] = [];
  for (const python of PYTHONS) {
    if (!(await probe(python, ['--version']))?.startsWith('Python 3')) continue;
    if (await probe(python, ['-m', 'pip', '--version'])) return python;
    found.push(python);
  }
  // A virtual environment gets a pip of its own from the standard library.
  const environment = join(scratch, 'venv');
  for (const python of found) {
    if ((await probe(python, ['-m', 'venv', environment])) !== undefined) return join(environment, 'bin', 'python');
  }
  throw new Error(
    found.length > 0
      ? `${found[0]} has neither pip nor venv. Install pip (on Debian or Ubuntu: apt install python3-pip), or ${alternative}.`
      : `there is no Python 3 on the PATH. Install it, or ${alternative}.`,
  );
}

/** Returns pip's complaint, or undefined when it succeeded. */
async function runPip(
  python: string,
  args: string[],
  scratch: string,
  { onProgress }: ProgressOptions,
): Promise<string | undefined> {
  const flags = ['--no-deps', '--no-compile', '--no-input', '--ignore-requires-python', '--disable-pip-version-check'];
  // Spark comes as source. pip makes a wheel of it, and would spend most of its time compressing jars.
  const build = join(scratch, 'build.cfg');
  writeFileSync(build, '[bdist_wheel]\ncompression = stored\n');
  const own = { TMPDIR: scratch, DIST_EXTRA_CONFIG: build, PYTHONUNBUFFERED: '1' };
  const pip = spawn(python, ['-m', 'pip', 'install', ...flags, ...args], {
    // The two PIP_ settings, common in users' configuration, would forbid --target.
    env: { ...process.env, ...own, PIP_USER: '0', PIP_REQUIRE_VIRTUALENV: '0' },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const complaints: string[] = [];
  createInterface(pip.stderr).on('line', (line) => line.trim() && complaints.push(withoutLogins(line.trim())));
  createInterface(pip.stdout).on('line', (line) => {
    if (PROGRESS_LINE.test(line.trim())) onProgress?.(`  ${line.trim().replace(/\S+:\/\/\S+\//, '')}`);
  });
  const started = Date.now();
  const reassure = setInterval(
    () => onProgress?.(`  Still installing (${Math.round((Date.now() - started) / 1000)} s)`),
    REASSURE_EVERY_MS,
  );
  try {
    const [code, signal] = await once(pip, 'close');
    if (code === 0) return undefined;
    const complaint = complaints.findLast((line) => /^error/i.test(line)) ?? complaints.at(-1);
    return complaint ?? `ended with ${signal ?? code}`;
  } finally {
    clearInterval(reassure);
  }
}

export function withoutLogins(text: string): string {
  return text.replace(/\/\/[^\s/]*@/g, '//');
}
