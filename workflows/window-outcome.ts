import { ActivityFailure, ApplicationFailure, CancelledFailure, TimeoutFailure } from '@temporalio/workflow';
import { type AttemptState, outcomeOf, type WindowOutcome, WORKER_LOST } from '../model/record/outcome';
import { causeOf } from './run-state';

/**
 * How a window stands whose activity did not complete. `atCancel` is what its heartbeat said when the run was
 * cancelled. Where nothing is known, a step with an unsafe statement is in doubt.
 */
export function outcomeOfFailure(error: unknown, unsafe: boolean, atCancel: WindowOutcome | undefined): WindowOutcome {
  const cause = error instanceof ActivityFailure ? error.cause : error;
  const reported =
    cause instanceof ApplicationFailure || cause instanceof CancelledFailure
      ? (cause.details?.[0] as WindowOutcome | undefined)
      : undefined;
  if (reported?.status) return reported;
  const heartbeat =
    cause instanceof TimeoutFailure ? (cause.lastHeartbeatDetails as AttemptState | undefined) : undefined;
  if (heartbeat?.timeline) return outcomeOf(heartbeat, 'failed', WORKER_LOST.silent);
  if (atCancel) return atCancel;
  const message = causeOf(error);
  return unsafe
    ? {
        status: 'unknown',
        attempts: 1,
        error: `${message}. A statement that is unsafe to repeat may have committed. Check the window's rows.`,
      }
    : { status: 'failed', attempts: 1, error: message };
}
