import { setTimeout as sleep } from 'node:timers/promises';
import { ApplicationFailure, Context } from '@temporalio/activity';
import { BackfillError } from '../planning/errors';
import { durationMs } from '../planning/input/units';
import { StatementError, type Warehouse } from '../warehouse/session';

const HEARTBEAT_MS = 3000;
const LONGEST_PAUSE_MS = 15_000;

/** Runs a preparing or closing activity: it heartbeats, and errors that no retry would mend fail it at once. */
export async function supervised<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const context = Context.current();
  const timer = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
  try {
    return await work(context.cancellationSignal);
  } catch (error) {
    context.cancellationSignal.throwIfAborted();
    if (error instanceof BackfillError) throw ApplicationFailure.nonRetryable(error.message, error.code);
    if (error instanceof StatementError && error.kind === 'permanent')
      throw ApplicationFailure.nonRetryable(error.message, 'invalid-script');
    throw error;
  } finally {
    clearInterval(timer);
  }
}

export function isOutage(error: unknown): error is BackfillError {
  return error instanceof BackfillError && error.code === 'warehouse-unreachable';
}

/** Tries again, with backoff, for as long as the warehouse is down but no longer than `patience`. */
export async function outlastOutage<Result>(
  patience: string,
  signal: AbortSignal,
  attempt: () => Promise<Result>,
  onWait?: (cause: string) => void,
): Promise<Result> {
  const deadline = Date.now() + (durationMs(patience) ?? 0);
  for (let pause = 1000; ; pause = Math.min(pause * 1.5, LONGEST_PAUSE_MS)) {
    try {
      return await attempt();
    } catch (error) {
      if (!isOutage(error)) throw error;
      if (Date.now() >= deadline)
        throw new BackfillError(error.code, `Gave up after waiting ${patience}. ${error.message}`);
      onWait?.(`Waiting up to ${patience} for the warehouse. ${error.message}`);
      await sleep(Math.min(pause, deadline - Date.now()), undefined, { signal });
    }
  }
}

/** The same warehouse, whose `open` waits out an outage. */
export function patiently(warehouse: Warehouse, patience: string, signal: AbortSignal): Warehouse {
  return {
    ...warehouse,
    open: (options) => outlastOutage(patience, signal, () => warehouse.open({ ...options, signal })),
  };
}
