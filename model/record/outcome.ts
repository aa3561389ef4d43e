// What a window's attempts tell each other and the workflow. Temporal stores both: add optional fields, change none.
import type { ErrorCode } from '../errors';
import type { Found } from './diff';
import type { AttemptRecord, WindowRecord } from './types';

export interface WindowOutcome extends Omit<WindowRecord, 'step' | 'from' | 'to'> {
  status: 'done' | 'failed' | 'unknown' | 'cancelled';
  /** The server refused work along the way. */
  overloaded?: boolean;
  /** The cause concerns the whole run, so no further window should start. */
  stop?: { code: ErrorCode; message: string };
  /** One part of the window has finished. The status says how the window stands if no other follows. */
  more?: true;
  /** What its statements would change, in a run that only compares. */
  changes?: Found[];
}

/** The part of a heartbeat that needs no warehouse to read. */
export interface AttemptState {
  attempts: number;
  timeline: AttemptRecord[];
  statement?: WindowRecord['statement'];
  /** Why the last attempt ended, or what this one waits for. */
  error?: string;
  /** A statement that is unsafe to repeat and may have committed. */
  doubt?: { place: string; line: number; sql: string };
}

/** How a window stands when its attempts end without success. */
export function outcomeOf(
  { attempts, timeline, statement, doubt }: AttemptState,
  status: 'failed' | 'cancelled',
  cause?: string,
): WindowOutcome {
  if (!doubt)
    return { status, attempts, timeline, error: cause, statement: status === 'failed' ? statement : undefined };
  const error =
    `${cause ?? 'The run was cancelled.'} The statement at ${doubt.place} may have committed, and is not safe to send again. ` +
    "Check the table, and its folder for files that no partition lists yet: if all of this window's rows are there, mark it done; " +
    'otherwise remove any that are, and redo it.';
  return { status: 'unknown', attempts, timeline, error, statement: { line: doubt.line, sql: doubt.sql } };
}

/** How a window stands after one more of its parts. It stays in doubt until the last has finished. */
export function afterPart(earlier: WindowOutcome | undefined, own: WindowOutcome): WindowOutcome {
  if (!earlier?.more) return own;
  const results = [...(earlier.results ?? []), ...(own.results ?? [])];
  const [first, second] = [earlier.timeline ?? [], own.timeline ?? []];
  const joint = second[0] && { ...second[0], startedAt: first.at(-1)?.startedAt ?? second[0].startedAt };
  const both = {
    ...own,
    attempts: earlier.attempts + own.attempts - 1,
    timeline: joint ? [...first.slice(0, -1), joint, ...second.slice(1)] : first,
    results: results.length > 0 ? results : undefined,
  };
  if (earlier.status !== 'unknown' || own.status === 'done' || own.status === 'unknown') return both;
  const error = own.more || !own.error ? earlier.error : earlier.error?.replace(CUT_SHORT, () => own.error as string);
  return { ...both, status: 'unknown', error, statement: earlier.statement };
}

export const CUT_SHORT = 'The window ended between two of its statements.';

export const WORKER_LOST = {
  silent: 'The worker stopped answering.',
  shutdown: 'The worker shut down.',
  cutOff: 'The worker lost touch with Temporal.',
};

export function isLossOfWorker(cause: string): boolean {
  return Object.values(WORKER_LOST).includes(cause);
}
