import { realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { BackfillError } from '../model/errors';

export function isRemote(location: string): boolean {
  return /^(s?webhdfs|hdfs):\/\//i.test(location);
}

/** A WebHDFS query string may hold a token. */
export function printableLocation(location: string): string {
  return isRemote(location) ? location.replace(/\?.*/s, '') : location;
}

function isInside(folder: string, path: string): boolean {
  const rest = relative(folder, path);
  return rest !== '..' && !rest.startsWith(`..${sep}`) && !isAbsolute(rest);
}

function real(path: string): string | undefined {
  try {
    return realpathSync(path);
  } catch {
    return undefined;
  }
}

/**
 * Whoever can start a workflow could otherwise read any file of the worker's through an error message.
 * A relative path is looked for in each allowed folder, and a link must not lead out of them.
 */
export function confineTo(folders: string[]): (location: string) => string {
  const local = folders.filter((folder) => !isRemote(folder)).map((folder) => resolve(folder));
  const roots = [...local, ...local.flatMap((folder) => real(folder) ?? [])];
  const isAllowed = (path: string): boolean => roots.some((root) => isInside(root, path));

  return (location) => {
    if (isRemote(location)) {
      const plain = !/[?%]|\/\.\.(\/|$)/.test(location);
      if (plain && folders.some((folder) => isRemote(folder) && location.startsWith(folder.replace(/\/*$/, '/'))))
        return location;
    } else {
      const candidates = local.map((folder) => resolve(folder, location)).filter(isAllowed);
      const path = candidates.find(real) ?? candidates[0];
      if (path && isAllowed(real(path) ?? path)) return path;
    }
    throw new BackfillError(
      'invalid-input',
      `The script ${printableLocation(location)} is outside the folders that this worker may read. ` +
        'Send its text as "sql", or allow its folder with --script-folder or scriptFolders in temporal.config.ts.',
    );
  };
}

/** The location that a file means when it names another. */
export function beside(file: string, written: string): string {
  if (isRemote(written)) return written;
  // A pipeline that was written on Windows says sql\clean.sql.
  const script = written.replaceAll('\\', '/');
  if (!isRemote(file)) return isAbsolute(script) ? script : join(dirname(file), script);
  const [, origin, path = '', query = ''] = /^(\w+:\/\/[^/]*)([^?]*)(.*)$/s.exec(file) ?? [];
  return `${origin}${isAbsolute(script) ? script : join(dirname(path), script)}${query}`;
}
