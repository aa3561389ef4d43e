import { ApplicationFailure, CancelledFailure } from '@temporalio/activity';
import { BackfillError, messageOf } from '../../model/errors';
import { durationMs } from '../../model/input/units';
import { outcomeOf, type WindowOutcome } from '../../model/record/outcome';
import { type AttemptOptions, type Checkpoint, canSettle } from '../../model/tasks/window';
import { shorten } from '../../model/text';
import { StatementError } from '../../warehouse/session';
import { Interruption } from '../lease';
import { CommandError } from './command';

/** A window that keeps taking its worker or the server down with it must not do so for ever. */
export const MOST_INTERRUPTIONS = 30;
/** Beyond its retries, for a lost statement that only another attempt can settle: the evidence ends with the activity. */
const SETTLING_TRIES = 5;
const FIRST_DELAY_MS = 2000;
const LONGEST_DELAY_MS = 60_000;

/** The warehouse went away under a running statement. */
export class Outage extends Error {}

export function statementErrorIn(error: unknown): StatementError | undefined {
  const cause = error instanceof CommandError ? error.cause : error;
  return cause instanceof StatementError ? cause : undefined;
}

/** Decides whether a failed attempt is tried again, and whether it counts against the window's retries. */
export function judge(
  error: unknown,
  before: Checkpoint,
  options: AttemptOptions,
): { state: Checkpoint; failure: Error } {
  const message = shorten(messageOf(error), 1500);
  const kind = statementErrorIn(error)?.kind ?? 'permanent';
  const blameless = error instanceof Interruption || error instanceof Outage;
  const refusedSince = kind === 'overloaded' ? (before.refusedSince ?? Date.now()) : undefined;
  const state: Checkpoint = {
    ...before,
    error: message,
    refusedSince,
    failures: before.failures + Number(!blameless && kind !== 'overloaded'),
    interruptions: before.interruptions + Number(blameless),
    timeline: before.timeline.map((attempt, index, all) =>
      index === all.length - 1
        ? { ...attempt, endedAt: new Date().toISOString(), error: shorten(message, 200) }
        : attempt,
    ),
  };
  if (error instanceof Interruption && error.why === 'cancelled')
    return { state, failure: new CancelledFailure(message, [outcomeOf(state, 'cancelled')]) };

  const outcome: WindowOutcome = outcomeOf(state, 'failed', message);
  if (error instanceof BackfillError) outcome.stop = { code: error.code, message };
  const hasPatience =
    refusedSince === undefined || Date.now() - refusedSince < (durationMs(options.outageTimeout) ?? 0);
  const isSettleable = kind === 'lost' && state.doubt !== undefined && !state.written && canSettle(state);
  const retries = options.retries + (isSettleable ? SETTLING_TRIES : 0);
  const mayPass = blameless || (kind !== 'permanent' && state.failures <= retries && hasPatience);
  // After an interruption the next attempt may still find the doubtful statement, and learn how it ended.
  const mayRepeat = !state.doubt || state.written || canSettle(state) || (blameless && state.session !== undefined);
  const retry = mayPass && mayRepeat && state.interruptions <= MOST_INTERRUPTIONS;

  const waits = kind === 'overloaded' ? state.attempts : state.failures;
  const nextRetryDelay = blameless ? FIRST_DELAY_MS : Math.min(LONGEST_DELAY_MS, FIRST_DELAY_MS * 2 ** (waits - 1));
  return {
    state,
    failure: ApplicationFailure.create({
      message,
      type: 'WindowFailed',
      nonRetryable: !retry,
      nextRetryDelay,
      details: [outcome],
    }),
  };
}
