import type { Dialect } from '../../model/dialect';
import { BackfillError } from '../../model/errors';
import type { TableFacts } from '../../model/tables';
import type { Engine } from '../engines/engine';
import type { Session } from '../session';
import { withQuery } from '../with-session';
import { hiveRewriter } from './hive-rewriter';
import type { Rewriter } from './rewriter';
import { sparkRewriter } from './spark-rewriter';

/** What one step of a compaction works with. */
export interface Workbench {
  engine: Engine;
  rewriter: Rewriter;
  /** Its queries stop when the step is aborted. */
  session: Session;
}

export function rewriterFor(dialect: Dialect): Rewriter {
  return dialect.nativeWriter ? sparkRewriter(dialect) : hiveRewriter;
}

export function workbench(engine: Engine, session: Session, signal?: AbortSignal): Workbench {
  const rewriter = rewriterFor(engine.dialect);
  // A signal for each query, since Node warns of more than ten listeners on one.
  const abortable = withQuery(session, (sql, options) =>
    session.query(sql, { ...options, signal: signal && AbortSignal.any([signal]) }),
  );
  return { engine, rewriter, session: signal ? abortable : session };
}

/** For the steps that read or write rows. The settings stay in the session. */
export async function preparedWorkbench(engine: Engine, session: Session, signal?: AbortSignal): Promise<Workbench> {
  if (engine.dialect.sharedSession) {
    throw new BackfillError(
      'unsafe-script',
      'All clients of this server share one session, so any of them could turn the overwrite of a few partitions ' +
        'into one of the whole table. Compact through a server that gives each client its own session.',
    );
  }
  const bench = workbench(engine, session, signal);
  await bench.rewriter.prepare(bench.session);
  return bench;
}

export async function requireTable({ engine, session }: Workbench, name: string): Promise<TableFacts> {
  const table = await engine.describeTable(session, name);
  if (!table) throw new BackfillError('not-found', `There is no table ${name}. Check its name and its database.`);
  return table;
}
