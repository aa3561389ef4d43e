import { BackfillError } from '../model/errors';
import { type Session, StatementError, type Warehouse } from './session';

export async function withSession<Result>(
  warehouse: Warehouse,
  options: Parameters<Warehouse['open']>[0],
  use: (session: Session) => Promise<Result>,
): Promise<Result> {
  const session = await warehouse.open(options);
  try {
    return await use(session);
  } finally {
    await session.close();
  }
}

/** The same session, with another way to run a query. */
export function withQuery(session: Session, query: Session['query']): Session {
  return {
    handle: session.handle,
    serverInfo: () => session.serverInfo(),
    submit: (sql) => session.submit(sql),
    operation: (handle) => session.operation(handle),
    close: () => session.close(),
    disconnect: () => session.disconnect(),
    query,
  };
}

/** For work outside a run, whose statements are ours: a failure becomes the command's own error. */
export async function explainStatements<Result>(what: string, work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof StatementError)) throw error;
    throw new BackfillError(
      error.kind === 'permanent' ? 'invalid-input' : 'warehouse-unreachable',
      `${what}: ${error.message}`,
    );
  }
}
