import type { RunRecord, WindowRecord } from '../../model/record/types';
import { groupBy } from './window-states';

/** Windows of one step that ended the same way, at the same line, for the same reason. */
export interface Problem {
  /** The window whose error and statement stand for all. */
  example: WindowRecord;
  windows: WindowRecord[];
}

/** Dates, ids and counts differ from window to window while the cause stays the same. */
function causeOf(window: WindowRecord): string {
  const message = (window.error ?? '').replace(/\b[\da-f-]{16,}\b|\b\d+\b|\d{6,}/gi, '#');
  return JSON.stringify([window.step, window.statement?.line, message]);
}

/** The commonest cause comes first. */
export function problemsOf(record: RunRecord, status: 'failed' | 'unknown'): Problem[] {
  const affected = record.windows.filter((window) => window.status === status);
  return [...groupBy(affected, causeOf).values()]
    .flatMap((windows) => (windows[0] ? [{ example: windows[0], windows }] : []))
    .sort((a, b) => b.windows.length - a.windows.length);
}
