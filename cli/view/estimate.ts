import type { AttemptRecord, RunRecord, WindowRecord } from '../../model/record/types';
import { packIntoSlots, type Span } from './slots';
import { elapsedMs, groupBy } from './window-states';

/** Only the latest windows count, because tables grow and clusters get busier. */
const RECENT_WINDOWS = 50;
const ENOUGH_WINDOWS = 3;

/** This runs for every frame, so only the times that are kept get parsed. ISO timestamps sort as text. */
function recentSpans(windows: WindowRecord[]): Span[] {
  return windows
    .map((window) => (window.status === 'done' ? window.timeline?.at(-1) : undefined))
    .filter((attempt): attempt is AttemptRecord & { endedAt: string } => attempt?.endedAt !== undefined)
    .sort((a, b) => (a.endedAt < b.endedAt ? -1 : 1))
    .slice(-RECENT_WINDOWS)
    .map(({ startedAt, endedAt }) => ({ start: Date.parse(startedAt), end: Date.parse(endedAt) }));
}

/** Pools and sequential steps can hold a run below its cap, so this goes by what has been seen. */
function observedConcurrency(record: RunRecord): number {
  const running = record.windows.filter((window) => window.status === 'running').length;
  const recentPeak = packIntoSlots(recentSpans(record.windows)).length;
  return Math.max(1, Math.min(record.concurrency, Math.max(running, recentPeak)));
}

/**
 * Milliseconds until the last window ends. There is no answer while a step with work left has shown too little
 * of its pace, or while the end hangs on a window that is far slower than its like.
 */
export function estimateTimeLeft(record: RunRecord, now: number): number | undefined {
  if (record.status !== 'running') return undefined;
  let work = 0;
  let longest = 0;
  let oldestOverdue = 0;
  for (const windows of groupBy(record.windows, (window) => window.step).values()) {
    const left = windows.filter((window) => window.status === 'pending' || window.status === 'running');
    if (left.length === 0) continue;
    const spans = recentSpans(windows);
    if (spans.length < Math.min(ENOUGH_WINDOWS, windows.length / 2)) return undefined;
    const usual = spans.reduce((sum, span) => sum + span.end - span.start, 0) / spans.length;
    for (const window of left) {
      const attempt = window.status === 'running' ? window.timeline?.at(-1) : undefined;
      const age = attempt && !attempt.endedAt ? elapsedMs(attempt, now) : 0;
      if (age > 2 * usual) oldestOverdue = Math.max(oldestOverdue, age);
      const remaining = Math.max(0, usual - age);
      work += remaining;
      longest = Math.max(longest, remaining);
    }
  }
  const estimate = Math.max(longest, work / observedConcurrency(record));
  return estimate > oldestOverdue ? estimate : undefined;
}

/** Rounded up coarsely, so as to claim no more than is known: `about 25m left`. */
export function describeTimeLeft(ms: number): string {
  if (ms <= 50_000) return `about ${Math.ceil(ms / 10_000) * 10}s left`;
  const grain = ms > 20 * 60_000 ? 5 : 1;
  const minutes = Math.ceil(ms / 60_000 / grain) * grain;
  if (minutes < 60) return `about ${minutes}m left`;
  return `about ${minutes < 600 ? Math.ceil(minutes / 30) / 2 : Math.ceil(minutes / 60)}h left`;
}
