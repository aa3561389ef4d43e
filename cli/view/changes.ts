import type { RunRecord, WindowRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { formatDuration, oneLine, plural } from './typesetting';
import {
  countDone,
  describeDone,
  describeStatus,
  elapsedMs,
  KINDS,
  STATE_WORDS,
  stateOf,
  windowName,
} from './window-states';

function describeWindow(window: WindowRecord): string {
  const state = stateOf(window);
  const attempt = window.timeline?.at(-1);
  if (state === 'done') return attempt?.endedAt ? `done in ${formatDuration(elapsedMs(attempt, 0))}` : 'done';
  const stopped = state === 'failed' || state === 'unknown';
  const namesLine = /^[^\n]*?:\d+: /.test(window.error ?? '');
  const line = stopped && window.statement && !namesLine ? ` at line ${window.statement.line}` : '';
  const count = state === 'retrying' ? ` (try ${window.attempts})` : '';
  return `${STATE_WORDS[state]}${line}${count}${window.error ? `: ${window.error}` : ''}`;
}

/** That a window has started is not news: its end is. */
function isNews(before: WindowRecord | undefined, window: WindowRecord): boolean {
  const state = stateOf(window);
  if (state === 'running') return false;
  if (!before) return state !== 'pending';
  if (stateOf(before) !== state) return state !== 'pending' || before.status !== 'pending';
  return state === 'retrying' && before.attempts !== window.attempts;
}

/** Neighbours to which the same thing happened, as to a fused group, are one event. */
function eventsOf(record: RunRecord, changed: WindowRecord[]): WindowRecord[][] {
  const isChanged = new Set(changed);
  const events: WindowRecord[][] = [];
  let previous: string | undefined;
  for (const window of record.windows) {
    const { step, each, error } = window;
    const happened = isChanged.has(window) ? JSON.stringify([step, each, stateOf(window), error]) : undefined;
    if (happened && happened !== previous) events.push([]);
    if (happened) events.at(-1)?.push(window);
    previous = happened;
  }
  return events;
}

function describeEvent(record: RunRecord, windows: WindowRecord[]): string {
  const [first] = windows as [WindowRecord];
  const dates = windows.flatMap(({ from, to }) => [from, to]).sort();
  const name = windowName(record, { ...first, from: dates[0] ?? null, to: dates.at(-1) ?? null });
  if (windows.length === 1) return `${name} ${describeWindow(first)}`;
  const count = plural(windows.length, KINDS[record.type].unit);
  const isAlike = first.status !== 'done' || new Set(windows.map(describeWindow)).size === 1;
  return `${name} (${count}) ${isAlike ? describeWindow(first) : 'done'}`;
}

/** Until its tables are inspected a run may be refused, and a refusal should stand alone. */
export function hasBegun({ status, phase, windows }: RunRecord): boolean {
  if (status === 'failed') return windows.some((window) => window.status !== 'pending');
  return status !== 'running' || (phase !== undefined && phase !== 'inspecting');
}

/** A line for each thing that happened between two records of a run. Only the first names the run. */
export function describeChanges(before: RunRecord | undefined, record: RunRecord): string[] {
  const earlier = before?.windows.length === record.windows.length ? before.windows : undefined;
  // A continued run may start with thousands of finished windows, which are not news.
  const changed = record.windows.filter(
    (window, index) => isNews(earlier?.[index], window) && (earlier || window.status !== 'done'),
  );
  let done = countDone(record.windows) - countDone(changed);
  const windowLines = eventsOf(record, changed).map((windows) => {
    done += countDone(windows);
    return `[${formatCount(done)}/${formatCount(record.windows.length)}] ${describeEvent(record, windows)}`;
  });
  const status = describeStatus(record);
  if (before && describeStatus(before) === status) return windowLines.map(oneLine);
  const runLine = `${before ? '' : `${record.id}: `}${status}${record.windows.length > 0 ? `, ${describeDone(record)}` : ''}`;
  const windowsFollow = !before || status === 'running';
  return (windowsFollow ? [runLine, ...windowLines] : [...windowLines, runLine]).map(oneLine);
}
