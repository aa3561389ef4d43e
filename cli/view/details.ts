import type { RunRecord, WindowRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { problemsOf } from './problems';
import { formatAge } from './typesetting';
import { elapsedMs, STATE_WORDS, stateOf, type WindowState, windowName } from './window-states';

/** What one window is doing, or what befell several alike. */
export interface Detail {
  state: WindowState;
  name: string;
  /** How long the attempt has run; for a group, how many more windows it has. */
  age: string;
  text: string;
  windows: number;
}

function ageMs(window: WindowRecord, now: number): number | undefined {
  const attempt = window.timeline?.at(-1);
  return attempt && !attempt.endedAt ? elapsedMs(attempt, now) : undefined;
}

function activity(window: WindowRecord): string {
  const cause = window.error ?? window.timeline?.findLast((attempt) => attempt.error)?.error;
  if (cause) return stateOf(window) === 'retrying' ? `try ${window.attempts}: ${cause}` : cause;
  if (!window.statement) return 'starting';
  const { line, sql, progress } = window.statement;
  return `line ${line}${progress ? ` (${progress})` : ''}: ${sql}`;
}

function runningDetails(record: RunRecord, now: number): Detail[] {
  const isRetrying = (window: WindowRecord): number => Number(stateOf(window) === 'retrying');
  return record.windows
    .filter((window) => window.status === 'running')
    .sort((a, b) => isRetrying(b) - isRetrying(a) || (ageMs(b, now) ?? 0) - (ageMs(a, now) ?? 0))
    .map((window) => {
      const age = ageMs(window, now);
      return {
        state: stateOf(window),
        name: windowName(record, window),
        age: age === undefined ? '' : formatAge(age),
        text: activity(window),
        windows: 1,
      };
    });
}

function groupDetail(record: RunRecord, example: WindowRecord, windows: number): Detail {
  const line = example.statement ? `line ${example.statement.line}: ` : '';
  return {
    state: stateOf(example),
    name: windowName(record, example),
    age: windows > 1 ? `+${formatCount(windows - 1)}` : '',
    text: line + (example.error ?? STATE_WORDS[example.status]),
    windows,
  };
}

/** Failures first, but only a few causes of them, so that they cannot crowd out what is running. */
export function detailsOf(record: RunRecord, now: number, causes: number): Detail[] {
  const problems = [...problemsOf(record, 'unknown'), ...problemsOf(record, 'failed')].slice(0, causes);
  const waiting = record.windows.filter((window) => window.status === 'pending' && window.error);
  return [
    ...problems.map(({ example, windows }) => groupDetail(record, example, windows.length)),
    ...runningDetails(record, now),
    ...waiting.slice(0, 1).map((example) => groupDetail(record, example, waiting.length)),
  ];
}
