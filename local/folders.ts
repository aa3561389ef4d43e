import { homedir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';

const APPLICATION = 'temporal-sql-backfill';

/** What cannot be made again: Temporal's database and the embedded warehouse. */
export function stateFolder(): string {
  const home = process.env.BACKFILL_HOME;
  return home ? resolve(home) : userFolder('XDG_DATA_HOME', '.local/share');
}

/** Downloads, shared by every BACKFILL_HOME. Safe to delete while no embedded server runs. */
export function cacheFolder(): string {
  return userFolder('XDG_CACHE_HOME', '.cache');
}

function userFolder(variable: string, fallback: string): string {
  const base = process.env[variable];
  // The XDG specification says to ignore relative paths.
  return join(base && isAbsolute(base) ? base : join(homedir(), fallback), APPLICATION);
}
