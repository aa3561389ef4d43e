import type { DateRange } from '../../model/calendar/types';
import { asRecord } from '../../model/dialect';
import { DEFAULTS } from '../../model/input/defaults';
import type { RunPlan } from '../../model/plan';
import { keyOf } from '../../planning/footprints/evidence';
import type { Statement } from '../../planning/footprints/outline';
import { type Candidate, candidateOf, notFused } from '../../planning/fusing/candidate';
import { findHeavyDays, groupSize, MOST_DAYS } from '../../planning/fusing/size';
import { blaming, refuse, Unfusable } from '../../planning/fusing/unfusable';
import { settingsFor } from '../../planning/safety/commands';
import type { Review } from '../../planning/safety/review';
import type { Engine } from '../engines/engine';
import { unlessRefused } from '../engines/queries';
import { mapAtMost } from '../map-at-most';
import type { Warehouse } from '../session';
import { withSession } from '../with-session';

const AT_ONCE = 4;

/** Gives a step its fusion, where that is safe, compiles and pays. */
export async function planFusion(warehouse: Warehouse, engine: Engine, plan: RunPlan, review: Review): Promise<void> {
  try {
    const candidate = candidateOf(review, engine.dialect);
    if (!candidate) return;
    const scales = (windows: DateRange[]): Promise<number | undefined> =>
      weigh(warehouse, engine, review, candidate, windows);
    const { fusion, sample } = candidate;
    let sized = await sizeBy(sample, review, fusion.size, scales);
    const { size, bytesPerDay = 0, fixedBytes } = sized;
    const heavy = await findHeavyDays(review.todo, { size, bytesPerDay }, (pieces) =>
      mapAtMost(AT_ONCE, pieces, async (piece) => {
        const windows = piece.map(({ window }) => window as DateRange);
        return ((await scales(windows)) ?? 0) - fixedBytes;
      }),
    );
    const usual = sample.filter((window) => !heavy.some((day) => day.window === window));
    if (usual.length < sample.length && usual.length > 2) sized = await sizeBy(usual, review, fusion.size, scales);
    if (sized.size < 2) refuse('each day reads enough to be worth a statement of its own');
    const alone = heavy.map(({ position }) => position).sort((a, b) => a - b);
    review.plan.fusion = { ...fusion, size: sized.size, ...(alone.length > 0 && { alone }) };
  } catch (error) {
    if (!(error instanceof Unfusable)) throw error;
    plan.findings.push(notFused(review, error.message, error.index));
  }
}

async function sizeBy(
  sample: DateRange[],
  { options: { concurrency }, todo }: Review,
  most: number,
  scales: (windows: DateRange[]) => Promise<number | undefined>,
): Promise<{ size: number; bytesPerDay: number | undefined; fixedBytes: number }> {
  const [all = 0, two = 0] = await Promise.all([sample, sample.slice(0, 2)].map(scales));
  const growth = Math.max(0, all - two) / Math.max(1, sample.length - 2);
  // A source without date partitions is read once for all days, and may hold any number of rows for each.
  const bytesPerDay = all && two ? Math.max(growth, all / MOST_DAYS / 2) : undefined;
  const cap = concurrency === 'auto' ? DEFAULTS.concurrency : concurrency;
  const fixedBytes = Math.max(0, two - 2 * growth);
  return { size: groupSize(todo.length, cap, most, bytesPerDay), bytesPerDay, fixedBytes };
}

/** The bytes that the script reads for these days, where the server can tell. */
function weigh(
  warehouse: Warehouse,
  engine: Engine,
  review: Review,
  { scriptFor, sample }: Candidate,
  windows: DateRange[],
): Promise<number | undefined> {
  const { outline, plan, evidence } = review;
  const { commands, queries } = scriptFor(windows);
  const settings = asRecord(settingsFor(outline.program, plan, engine.dialect, windows[0] ?? null));
  return withSession(warehouse, { settings }, async (session) => {
    let total = 0;
    for (const command of commands) {
      const at = outline.statements[command.index] as Statement;
      const query = queries.get(command);
      if (['set', 'use', 'session'].includes(at.effect.kind)) await unlessRefused(session.query(command.sql));
      if (query === undefined) continue;
      const bytes = await engine.inputBytes?.(session, query);
      // Spark answers 8 EiB for a table of which it has no statistics.
      total += bytes !== undefined && bytes < 2 ** 60 ? bytes : Number.NaN;
      // A statement whose tables the run has yet to make does not compile as it is written either.
      if (bytes !== undefined || windows === sample || !evidence?.compiled.has(keyOf(at))) continue;
      const { error } = await engine.explain(session, query);
      if (error) blaming(at, () => refuse(`the server does not take its fused form (${error})`));
    }
    // What is yet to be filled says nothing by its size now.
    const waits = outline.program.step.waitFor !== undefined || plan.after.some(({ step }) => step !== plan.name);
    return Number.isNaN(total) || waits ? undefined : total;
  });
}
