import type { WindowTask } from '../../model/tasks/window';
import type { Program } from '../../script/program';
import type { Session } from '../../warehouse/session';
import { unlessAborted } from '../../warehouse/thrift/deadline';
import type { Classified } from './command';

/** The next window comes within milliseconds, if there is one. */
const IDLE_MS = 2000;
/** A session remembers its sources' files, so an old one would miss what others have written since. */
const OLDEST_MS = 60_000;

/** The sessions of windows that succeeded, for the next in their slots. A new one costs Spark much, and Tez more. */
export class SpareSessions {
  private readonly idle = new Map<string, { session: Session; timer: NodeJS.Timeout }>();
  private readonly openedAt = new WeakMap<Session, number>();
  private closing: Promise<unknown> = Promise.resolve();

  /** A spare that still answers, or else a new one. */
  async take(key: string, open: () => Promise<Session>, signal: AbortSignal): Promise<Session> {
    const spare = this.remove(key);
    if (spare && (await unlessAborted(signal, spare.serverInfo()).catch(() => void spare.close()))) return spare;
    const session = await open();
    this.openedAt.set(session, Date.now());
    return session;
  }

  keep(key: string, session: Session): void {
    this.close(key);
    this.idle.set(key, { session, timer: setTimeout(() => this.close(key), IDLE_MS) });
    if (Date.now() - (this.openedAt.get(session) ?? 0) > OLDEST_MS) this.close(key);
  }

  async closeAll(): Promise<void> {
    for (const key of this.idle.keys()) this.close(key);
    await this.closing;
  }

  /** In turn, since Spark can hang when several sessions close at once. */
  private close(key: string): void {
    const session = this.remove(key);
    if (session) this.closing = this.closing.then(() => session.close());
  }

  private remove(key: string): Session | undefined {
    const spare = this.idle.get(key);
    clearTimeout(spare?.timer);
    this.idle.delete(key);
    return spare?.session;
  }
}

/**
 * Windows with the same key may follow each other on a session. There is none unless they cannot tell: a session
 * remembers settings, views and lists of files. The slot is part of it because a slot is given out again only when
 * its window has ended for good, so that no retry of that window will close the session under the next.
 */
export function sharingKey({ plan, part, slot }: WindowTask, program: Program, all: Classified[]): unknown {
  const { step, options } = program;
  const seesRunsWrites = plan.after.length > 0 || plan.sequential || plan.locks.length > 0 || part !== undefined;
  if (seesRunsWrites || options.sequential === false || step.waitFor || step.export || plan.aside) return undefined;
  if (plan.isolateLeftovers) return undefined;

  const commands = all.filter(({ passing }) => !passing);
  const body = commands.findIndex(({ effect }) => effect.kind !== 'set' && effect.kind !== 'use');
  const leavesNothing = ({ effect, unsafe, emptyDays, serverVariables }: Classified): boolean =>
    (effect.kind === 'insert' || effect.kind === 'query') && !unsafe && !emptyDays && !serverVariables;
  const setUp = commands.slice(0, body).map(({ sql }) => sql);
  const isRepeatable = !setUp.some((sql) => sql.includes('${'));
  return body >= 0 && isRepeatable && commands.slice(body).every(leavesNothing) ? [plan.name, slot, setUp] : undefined;
}
