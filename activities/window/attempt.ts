import { hostname } from 'node:os';
import { Context } from '@temporalio/activity';
import { messageOf } from '../../model/errors';
import { durationMs } from '../../model/input/units';
import { type WindowOutcome, WORKER_LOST } from '../../model/record/outcome';
import type { Claim } from '../../model/record/stored';
import { type AttemptOptions, type Checkpoint, canSettle } from '../../model/tasks/window';
import { isUnreachable } from '../../runs/reach';
import { type Session, StatementError, type Warehouse } from '../../warehouse/session';
import type { Claims } from '../claims';
import type { Dependencies } from '../dependencies';
import { Interruption, Lease } from '../lease';
import { isOutage, outlastOutage } from '../outage';
import { closeSession, takeOver } from './predecessor';
import { judge, MOST_INTERRUPTIONS, Outage, statementErrorIn } from './verdict';

const KEPT_ATTEMPTS = 6;
const PROMPT_MS = 1000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface AttemptSpec {
  dependencies: Dependencies;
  claims: Claims;
  options: AttemptOptions;
  /** The claims that must still be the run's, and the workflow whose own claims do not count against them. */
  held: { claims: Claim[]; parent?: string };
  /** Attempts with the same `sharing` and settings may follow each other on a session. */
  session(): { settings: Record<string, string>; sharing?: unknown };
  /** For the log. */
  about: { step: string; window: string | null };
}

export interface Attempt {
  session: Session;
  lease: Lease<Checkpoint>;
  /** The lease's signal, and the attempt's time limit. */
  signal: AbortSignal;
  /** Swaps the attempt's session, which must be idle, for a new one with the same settings. */
  renewSession(): Promise<Session>;
}

/** One attempt at work that writes: on a session that it has to itself, after its predecessor's has ended, and under a lease. */
export async function runAttempt<Yield extends object>(
  spec: AttemptSpec,
  work: (attempt: Attempt) => Promise<Yield>,
): Promise<WindowOutcome & Yield> {
  const { dependencies, claims, options, held } = spec;
  const { info, log } = Context.current();
  const lease = new Lease(nextCheckpoint(info.heartbeatDetails, info.attempt));
  const about = { run: info.workflowExecution?.workflowId, ...spec.about, attempt: info.attempt };
  const limit = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  let warehouse: Warehouse | undefined;
  let session: Session | undefined;

  try {
    warehouse = dependencies.warehouse(options.warehouse).warehouse;
    const { settings, sharing } = spec.session();
    const open = connect.bind(null, warehouse, lease, settings, options.outageTimeout);
    const spares = sharing === undefined ? undefined : dependencies.spareSessions;
    const key = JSON.stringify([info.workflowExecution?.runId, sharing, settings]);
    // A later attempt closes its predecessor's session, which could be the spare.
    session = await (spares && info.attempt === 1 ? spares.take(key, open, lease.signal) : open());
    log.info('Window started', { ...about, host: `${session.handle.host}:${session.handle.port}` });
    if (options.timeout) {
      const timedOut = new StatementError(
        `The attempt was stopped at its time limit of ${options.timeout}. Raise --timeout, or use a shorter --window.`,
        'transient',
        { beforeCommit: false },
      );
      timer = setTimeout(() => limit.abort(timedOut), Math.min(durationMs(options.timeout) ?? 0, LONGEST_TIMER_MS));
    }
    const signal = AbortSignal.any([lease.signal, limit.signal]);

    await takeOver(warehouse, lease, session.handle, signal);
    const { doubt, written, interruptions, error } = lease.state;
    if (doubt && !written && !canSettle(lease.state)) throw new Error(error ?? 'An earlier attempt was cut short.');
    if (interruptions > MOST_INTERRUPTIONS)
      throw new Error(
        `The window was interrupted ${interruptions} times. It may be what brings the worker or the server down.`,
      );
    await claims.renew(held.claims, signal, held.parent);
    // A task that waited for a worker is handed out before the workflow has seen a cancel that came meanwhile.
    if (info.attempt > 1 || Date.now() - info.currentAttemptScheduledTimestampMs > PROMPT_MS)
      await lease.recordUnlessCancelled({ session: session.handle });
    else await lease.record({ session: session.handle });

    const renewSession = async (): Promise<Session> => {
      const old = session;
      session = await open();
      // The old one ends only once a successor can do without it.
      await lease.record({ session: session.handle, operation: undefined }).finally(() => old?.close());
      return session;
    };
    const produced = await work({ session, lease, signal, renewSession });
    if (spares && !lease.signal.aborted) spares.keep(key, session);
    else await session.close();
    await lease.release(false);
    if (!lease.signal.aborted) claims.noteAlive();
    countAttempt('done');
    log.info('Window done', { ...about, host: `${session.handle.host}:${session.handle.port}` });
    const { attempts, timeline, refusedSince } = lease.state;
    const ended = timeline.map((attempt, index) =>
      index === timeline.length - 1 ? { ...attempt, endedAt: new Date().toISOString() } : attempt,
    );
    return {
      status: 'done',
      attempts,
      timeline: ended,
      overloaded: refusedSince !== undefined || undefined,
      ...produced,
    };
  } catch (thrown) {
    await closeAll(warehouse, session, lease);
    const error = await causeOf(thrown, lease, limit.signal, warehouse);
    const { state, failure } = judge(error, lease.state, options);
    lease.note(state);
    await lease.release(true);
    countAttempt(error instanceof Interruption || error instanceof Outage ? 'interrupted' : 'failed');
    log.warn('Window attempt failed', { ...about, host: session?.handle.host, error: messageOf(error) });
    throw failure;
  } finally {
    clearTimeout(timer);
  }
}

function nextCheckpoint(last: Checkpoint | undefined, attempts: number): Checkpoint {
  const now = new Date().toISOString();
  const vanished = last?.timeline.at(-1)?.endedAt === undefined && last !== undefined;
  const error = vanished ? WORKER_LOST.silent : last?.error;
  const earlier = (last?.timeline ?? []).map((attempt) =>
    attempt.endedAt ? attempt : { ...attempt, endedAt: now, error },
  );
  return {
    failures: 0,
    ...last,
    attempts,
    error,
    interruptions: (last?.interruptions ?? 0) + Number(vanished),
    timeline: [...earlier, { startedAt: now, worker: `${process.pid}@${hostname()}` }].slice(-KEPT_ATTEMPTS),
  };
}

async function connect(
  warehouse: Warehouse,
  lease: Lease<Checkpoint>,
  settings: Record<string, string>,
  patience: string,
): Promise<Session> {
  const { signal, state } = lease;
  const session = await outlastOutage(
    patience,
    signal,
    () => warehouse.open({ settings, signal }),
    (error) => lease.announce({ error }),
  );
  lease.note({ error: state.error });
  return session;
}

/** Ends this attempt's session, and its predecessor's if that is still open. A handle stays on record until it is confirmed gone. */
async function closeAll(
  warehouse: Warehouse | undefined,
  session: Session | undefined,
  lease: Lease<Checkpoint>,
): Promise<void> {
  const recorded = lease.state.session;
  const closedOwn = await session?.close();
  if (!recorded || !warehouse) return;
  const closed = recorded.guid === session?.handle.guid ? closedOwn : await closeSession(warehouse, recorded);
  if (closed) lease.note({ session: undefined, operation: undefined });
}

/** An abort shows up as many kinds of error, and a lost statement is not the SQL's fault if the server is gone. */
async function causeOf(
  error: unknown,
  lease: Lease<Checkpoint>,
  limit: AbortSignal,
  warehouse: Warehouse | undefined,
): Promise<unknown> {
  if (lease.signal.aborted) return lease.signal.reason;
  if (limit.aborted) return limit.reason;
  if (isUnreachable(error)) return new Interruption('cut-off');
  const failure = statementErrorIn(error);
  if (failure?.kind !== 'lost' || !warehouse) return error;
  if (failure.facts.serverWasDown) return new Outage(messageOf(error));
  try {
    await (await warehouse.open({ signal: lease.signal })).close();
    return error;
  } catch (probeError) {
    return isOutage(probeError) ? new Outage(messageOf(error)) : error;
  }
}

function countAttempt(outcome: 'done' | 'failed' | 'interrupted'): void {
  Context.current()
    .metricMeter.createCounter('backfill_window_attempts', undefined, 'Window attempts that have ended')
    .add(1, { outcome });
}
