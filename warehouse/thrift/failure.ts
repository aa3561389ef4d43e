import { StatementError } from '../session';
import { LinkError } from './channel';
import { classify } from './classify';
import type { ConnectionPool } from './connection-pool';
import { formatAddress } from './jdbc-url';
import type { Redact } from './redact';
import { Refusal } from './rpc';

/** What a session and its statements share. */
export interface SessionContext {
  pool: ConnectionPool;
  redact: Redact;
}

export function lost(message: string, { serverWasDown }: ConnectionPool): StatementError {
  return new StatementError(message, 'lost', { beforeCommit: false, serverWasDown });
}

/** Turns a failed call into the error that callers know. `sql` is given only for the call that starts it. */
export function toStatementError(error: unknown, { pool, redact }: SessionContext, sql?: string): unknown {
  const server = formatAddress(pool.server);
  if (error instanceof LinkError) return lost(`Lost the connection to ${server}: ${redact(error.message)}.`, pool);
  if (!(error instanceof Refusal)) return error;
  if (!error.isGone) return classify(error.status, sql, redact);
  return lost(
    `${server} no longer knows the session or statement: the connection dropped, or the server restarted.`,
    pool,
  );
}
