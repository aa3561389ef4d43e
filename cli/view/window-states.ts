import { endOfMonth, startOfMonth } from '../../model/calendar/days';
import { describeEach } from '../../model/calendar/each';
import { dayOf, isHour } from '../../model/calendar/hours';
import { isLossOfWorker } from '../../model/record/outcome';
import type { RunRecord, WindowRecord, WindowStatus } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { formatMoment, oneLine, plural } from './typesetting';

/** A window's status, with the two cases that a reader wants to tell apart from plain running and pending. */
export type WindowState = WindowStatus | 'retrying' | 'waiting';

/** What each type of run, and a piece of its work, is called. */
export const KINDS: Record<RunRecord['type'], { title: string; unit: string; units: string }> = {
  backfill: { title: 'Backfill', unit: 'window', units: 'Windows' },
  compact: { title: 'Compaction', unit: 'batch', units: 'Batches' },
  undo: { title: 'Undo', unit: 'batch', units: 'Batches' },
};

/** In the order of a tally. */
export const STATE_WORDS: Record<WindowState, string> = {
  done: 'done',
  running: 'running',
  retrying: 'retrying',
  failed: 'failed',
  unknown: 'in doubt',
  skipped: 'skipped',
  cancelled: 'cancelled',
  waiting: 'waiting',
  pending: 'pending',
};

export function stateOf({ status, attempts, error, timeline }: WindowRecord): WindowState {
  if (status !== 'running') return status === 'pending' && error ? 'waiting' : status;
  // A window that is resumed, or taken over from another worker, has earlier attempts but has not failed.
  const cause = error ?? timeline?.at(-2)?.error;
  if (cause === undefined || isLossOfWorker(cause)) return 'running';
  return attempts > 1 || timeline?.at(-1)?.error ? 'retrying' : 'waiting';
}

/** The states that occur, each with its number of windows. */
export function tally(windows: WindowRecord[]): [WindowState, number][] {
  const counts = new Map((Object.keys(STATE_WORDS) as WindowState[]).map((state) => [state, 0]));
  for (const window of windows) {
    const state = stateOf(window);
    counts.set(state, (counts.get(state) ?? 0) + 1);
  }
  return [...counts].filter(([, count]) => count > 0);
}

const MOST_URGENT_FIRST: WindowState[] = [
  'unknown',
  'failed',
  'retrying',
  'running',
  'waiting',
  'cancelled',
  'skipped',
  'pending',
  'done',
];

/** The rank of the most urgent window: the lower, the more it needs attention. */
export function urgency(windows: WindowRecord[]): number {
  return windows.reduce((least, window) => Math.min(least, MOST_URGENT_FIRST.indexOf(stateOf(window))), Infinity);
}

/** The state to show where one mark stands for several windows, so that no failure is hidden. */
export function mostUrgentState(windows: WindowRecord[]): WindowState {
  return MOST_URGENT_FIRST[urgency(windows)] ?? 'pending';
}

export function countDone(windows: WindowRecord[]): number {
  return windows.filter((window) => window.status === 'done').length;
}

/** `9 of 12 windows done` */
export function describeDone(record: RunRecord): string {
  const total = plural(record.windows.length, KINDS[record.type].unit);
  return `${formatCount(countDone(record.windows))} of ${total} done`;
}

export function isOpen(record: RunRecord): boolean {
  return record.status === 'running' || record.status === 'paused';
}

const PHASE_WORDS: Record<NonNullable<RunRecord['phase']>, string> = {
  inspecting: 'inspecting tables',
  writing: 'running',
  counting: 'counting files',
  compacting: 'compacting',
  restoring: 'restoring',
};

export function describeStatus(record: RunRecord): string {
  if (record.status === 'running' && record.waitsUntil) return `waiting until ${formatMoment(record.waitsUntil)}`;
  return record.status === 'running' && record.phase ? PHASE_WORDS[record.phase] : record.status;
}

export function elapsedMs(span: { startedAt: string; endedAt?: string }, now: number): number {
  return (span.endedAt ? Date.parse(span.endedAt) : now) - Date.parse(span.startedAt);
}

export function groupBy<Item, Key>(items: Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** Each step's windows, oldest first even in a reversed run. */
export function windowsByStep(record: RunRecord): Map<string, WindowRecord[]> {
  const steps = groupBy(record.windows, (window) => window.step);
  for (const windows of steps.values()) {
    windows.sort((a, b) => Number((a.from ?? '') > (b.from ?? '')) - Number((a.from ?? '') < (b.from ?? '')));
  }
  return steps;
}

function isWholeMonth(from: string, to: string): boolean {
  return from === startOfMonth(to) && to === endOfMonth(to);
}

/** A window's dates, and its values of `--each`. Empty without either. */
export function describeDates({ from, to, each }: Pick<WindowRecord, 'from' | 'to' | 'each'>): string {
  return oneLine(`${from === null || to === null ? '' : shortestSpelling(from, to)} ${describeEach(each)}`);
}

/** `2024-03-05`, `2024-03`, `2024-03-04..03-10`, `2024-03-04T06..11` */
function shortestSpelling(from: string, to: string): string {
  if (from === to) return from;
  if (isHour(from) && dayOf(from) === dayOf(to)) return `${from}..${to.slice(11)}`;
  if (isWholeMonth(from, to)) return from.slice(0, 7);
  return `${from}..${from.slice(0, 4) === to.slice(0, 4) ? to.slice(5) : to}`;
}

/** The step is named only where the dates alone would not say which window is meant. */
export function windowName(record: RunRecord, window: WindowRecord): string {
  const step = record.steps.length > 1 || window.from === null ? window.step : '';
  return oneLine(`${step} ${describeDates(window)}`);
}
