import type { AttemptRecord, RunRecord, WindowRecord } from '../../model/record/types';
import { packIntoSlots, type Span } from '../view/slots';
import { groupBy, isOpen } from '../view/window-states';

export interface Attempt extends Span {
  window: WindowRecord;
  number: number;
  worker: string;
  outcome: 'done' | 'running' | 'failed' | 'unknown' | 'cancelled';
  error: string | undefined;
  /** Its time over the median of its step's finished windows. */
  slowness: number | undefined;
}

const STRAGGLER_FACTOR = 2;
/** A window of 0.9 s among windows of 0.4 s is noise. */
const SHORTEST_STRAGGLER_MS = 5000;

export function median(values: number[]): number | undefined {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) / 2)];
}

export function durationOf({ start, end }: Span): number {
  return end - start;
}

export function isStraggler(attempt: Attempt): boolean {
  return (attempt.slowness ?? 0) >= STRAGGLER_FACTOR && durationOf(attempt) >= SHORTEST_STRAGGLER_MS;
}

function outcomeOf({ status }: WindowRecord, attempt: AttemptRecord, isLatest: boolean): Attempt['outcome'] {
  if (!isLatest) return 'failed';
  if (status === 'done' || status === 'unknown' || status === 'cancelled') return status;
  return status === 'running' && !attempt.endedAt && !attempt.error ? 'running' : 'failed';
}

/** Every attempt that the record still holds. */
export function attemptsOf(record: RunRecord, now: number): Attempt[] {
  const runEnd = isOpen(record) ? now : Date.parse(record.endedAt ?? record.startedAt);
  const attempts = record.windows
    .flatMap((window) =>
      (window.timeline ?? []).map((attempt, index, timeline): Attempt => {
        const start = Date.parse(attempt.startedAt);
        // An attempt whose worker died never reported its end.
        const endedAt = attempt.endedAt ?? timeline[index + 1]?.startedAt;
        return {
          window,
          number: Math.max(0, window.attempts - timeline.length) + index + 1,
          worker: attempt.worker,
          start,
          end: Math.max(start, endedAt ? Date.parse(endedAt) : runEnd),
          outcome: outcomeOf(window, attempt, index === timeline.length - 1),
          error: attempt.error,
          slowness: undefined,
        };
      }),
    )
    .filter((attempt) => Number.isFinite(durationOf(attempt)));
  return [...groupBy(attempts, (attempt) => attempt.window.step).values()].flatMap((ofStep) => {
    const usual = median(ofStep.filter(({ outcome }) => outcome === 'done').map(durationOf));
    return ofStep.map((attempt) => ({ ...attempt, slowness: usual ? durationOf(attempt) / usual : undefined }));
  });
}

/** Fused days repeat their group's attempt to the millisecond. Where they overfill the slots, each group becomes one. */
export function byGroup({ concurrency }: RunRecord, attempts: Attempt[]): Attempt[] {
  if (packIntoSlots(attempts).length <= concurrency) return attempts;
  const groups = groupBy(attempts, ({ window, worker, start, end, outcome }) =>
    JSON.stringify([window.step, window.each, worker, start, end, outcome]),
  );
  return [...groups.values()].map((days) => {
    const [first] = days as [Attempt];
    const dates = days.flatMap(({ window }) => [window.from ?? [], window.to ?? []].flat()).sort();
    return { ...first, window: { ...first.window, from: dates[0] ?? null, to: dates.at(-1) ?? null } };
  });
}
