import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { BackfillError, messageOf } from '../model/errors';
import { cacheFolder } from './folders';
import { withLock } from './lock';
import type { ProgressOptions } from './notices';

export interface Download {
  /** Its folder in the cache, which must change with the version. */
  folder: string;
  title: string;
  /** A path inside the folder. If it is missing, the folder is installed again. */
  proof: string;
  /** Fills `target`. `scratch` is for temporary files. */
  fetch(target: string, scratch: string): Promise<void>;
}

/**
 * Returns a download's folder in the user's cache, fetching it first if need be. The folder appears whole or not at
 * all, and of several commands at once only one downloads.
 */
export async function installOnce(download: Download, { onProgress }: ProgressOptions = {}): Promise<string> {
  const folder = join(cacheFolder(), download.folder);
  const isInstalled = (): boolean => existsSync(join(folder, download.proof));
  if (isInstalled()) return folder;

  const workArea = join(cacheFolder(), 'partial', download.folder);
  try {
    await withLock(
      join(cacheFolder(), 'locks', download.folder),
      async () => {
        if (isInstalled()) return;
        onProgress?.(`Installing ${download.title} into ${folder} (only this once)`);
        await fetchInto(folder, workArea, download);
      },
      () => onProgress?.(`Waiting for another command that is installing ${download.title}`),
    );
    return folder;
  } catch (error) {
    throw new BackfillError('install-failed', `Could not install ${download.title}: ${explain(error)}`);
  }
}

async function fetchInto(folder: string, workArea: string, download: Download): Promise<void> {
  mkdirSync(workArea, { recursive: true });
  for (const leftover of readdirSync(workArea)) discard(join(workArea, leftover));
  // A name of its own: the installer of a killed command may still be writing to the last one.
  const attempt = mkdtempSync(join(workArea, 'attempt-'));
  const [target, scratch] = [join(attempt, 'target'), join(attempt, 'scratch')];
  try {
    mkdirSync(target);
    mkdirSync(scratch);
    await download.fetch(target, scratch);
    if (!existsSync(join(target, download.proof))) throw new Error(`the download holds no ${download.proof}.`);
    rmSync(folder, { recursive: true, force: true });
    renameSync(target, folder);
  } finally {
    discard(attempt);
  }
}

function discard(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    // Still being written to. It is in nobody's way.
  }
}

function explain(error: unknown): string {
  const isFileError = (error as NodeJS.ErrnoException).path !== undefined;
  return isFileError ? `${messageOf(error)}. Set XDG_CACHE_HOME to a folder that you can write to.` : messageOf(error);
}
