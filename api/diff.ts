import type { BackfillInput } from '../model/input/schema';
import type { TableDiff } from '../model/record/diff';
import type { RunRecord } from '../model/record/types';
import type { AttendOptions } from './attend';
import type { Context } from './context';
import { run, type StartOptions } from './run';

export interface Diff extends Omit<RunRecord, 'tables' | 'diff'> {
  tables: TableDiff[];
  /** With `sample`. The whole run takes the shorter time on a cluster with room, and the longer on a full one. */
  estimate?: { sampled: number; windows: number; leastMs: number; mostMs: number };
}

/** What a run would change. It writes nothing. */
export async function diff(
  context: Context,
  input: BackfillInput,
  options?: StartOptions & AttendOptions,
): Promise<Diff> {
  const { diff: found, ...record } = await run(context, { ...input, diff: true }, options);
  return {
    ...record,
    tables: found?.tables ?? [],
    estimate: found?.windows ? estimateOf(record, found.windows) : undefined,
  };
}

function estimateOf(
  { windows, concurrency }: Pick<RunRecord, 'windows' | 'concurrency'>,
  all: number,
): Diff['estimate'] {
  const attempts = windows.flatMap(({ status, timeline }) => (status === 'done' && timeline?.at(-1)) || []);
  const spans = attempts.map(
    ({ startedAt, endedAt = startedAt }) => [Date.parse(startedAt), Date.parse(endedAt)] as const,
  );
  if (spans.length === 0) return undefined;
  const elapsed = Math.max(...spans.map(([, end]) => end)) - Math.min(...spans.map(([start]) => start));
  const mostMs = Math.round((elapsed * all) / spans.length);
  // Fused windows share one attempt.
  const busy = [...new Map(spans.map(([start, end]) => [`${start} ${end}`, end - start])).values()].reduce(
    (sum, ms) => sum + ms,
  );
  const leastMs = Math.round(((busy / spans.length) * all) / Math.max(1, Math.min(concurrency, all)));
  return { sampled: spans.length, windows: all, leastMs: Math.min(Math.max(leastMs, elapsed), mostMs), mostMs };
}
