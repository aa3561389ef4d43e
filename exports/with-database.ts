import { parseAddress } from './address';
import type { Database } from './database';
import type { DatabaseConfig } from './export-job';
import { connectMySql } from './mysql';
import { connectPostgres } from './postgres';

/** Lends one connection. It is closed at the end or on an abort, which rolls back whatever is not committed. */
export async function withDatabase<T>(
  config: DatabaseConfig,
  signal: AbortSignal | undefined,
  use: (database: Database) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted();
  const address = parseAddress(config);
  const database = await (address.family === 'postgres' ? connectPostgres(address) : connectMySql(address));
  signal?.addEventListener('abort', database.close);
  try {
    signal?.throwIfAborted();
    return await use(database);
  } finally {
    signal?.removeEventListener('abort', database.close);
    await database.close();
  }
}
