import type { DateRange } from '../../model/calendar/types';
import { BackfillError } from '../../model/errors';
import { LIMITS } from '../../model/input/defaults';
import type { Job } from '../../model/input/job-types';
import { placeOfStep } from '../../model/input/step-rules';
import { type StepProgress, windowsOf } from '../../model/record/progress';
import { compileJob, type Program } from '../../script/program';
import type { Evidence } from '../footprints/evidence';
import { type Footprint, footprintsOf } from '../footprints/footprint';
import { type Outline, outlineStep, type Sheet } from '../footprints/outline';
import { type Order, orderOf, selectSteps } from '../graph/order';

/** A job's steps and their order, as far as the SQL alone tells. */
export interface Draft {
  job: Job;
  /** Every step, selected or not. */
  outlines: Outline[];
  /** The dates that each step fills. */
  ranges: Map<string, DateRange[]>;
  earlier: Map<string, StepProgress>;
  /** With `sample`: how many windows the whole run has. */
  sampledFrom?: number;
}

export function draftJob(
  job: Job,
  progress: StepProgress[],
  database: string,
  gaps = new Map<string, DateRange[]>(),
): Draft {
  const earlier = new Map(progress.map((step) => [step.name, step]));
  const programs = compileJob(job);
  const ranges = new Map(
    programs.map(({ step: { name }, ranges }) => [name, earlier.get(name)?.ranges ?? gaps.get(name) ?? ranges()]),
  );
  const { sample } = job.options;
  let sampledFrom = 0;
  for (const { step, window } of sample === undefined ? [] : programs) {
    const windows = windowsOf({ window, ranges: ranges.get(step.name) ?? [] });
    sampledFrom += windows.length;
    if (window !== null) ranges.set(step.name, spread(windows as DateRange[], sample ?? 0));
  }
  let count = 0;
  const outlines = programs.map((program) => {
    checkSameWindows(program, earlier.get(program.step.name));
    const windows = windowsOf({ window: program.window, ranges: ranges.get(program.step.name) ?? [] });
    count += windows.length;
    if (count > LIMITS.windows) {
      throw new BackfillError(
        'invalid-input',
        `The run has more than ${LIMITS.windows} windows. Use a longer --window, or split the range.`,
      );
    }
    const outline = outlineStep(program, windows, database);
    for (const sheet of outline.sheets) checkQueries(sheet, outline);
    return outline;
  });
  return { job, outlines, ranges, earlier, sampledFrom: sampledFrom || undefined };
}

/** The first, the last, and evenly between them. One alone is from the middle. */
function spread<Item>(all: Item[], count: number): Item[] {
  if (count >= all.length) return all;
  const share = (turn: number): number => (count === 1 ? 0.5 : turn / (count - 1));
  return Array.from({ length: count }, (_, turn) => all[Math.round(share(turn) * (all.length - 1))] as Item);
}

/** The selected steps' footprints, in the order of the reference run. */
export function orderSteps(
  { job, outlines }: Draft,
  evidence: Evidence | null,
): { order: Order; selected: Footprint[] } {
  const declared = footprintsOf(outlines, evidence);
  const order = orderOf(declared);
  const { select } = job.options;
  const chosen = select === undefined ? undefined : selectSteps(order.graph, select);
  const ordered = order.groups
    .flat()
    .flatMap((step) => outlines.filter(({ name }) => name === step && (chosen?.has(name) ?? true)));
  // What a table looks like to a statement depends on the statements before it.
  const isAsDeclared = outlines.every((outline, index) => outline === ordered[index]);
  return { order, selected: isAsDeclared ? declared : footprintsOf(ordered, evidence) };
}

function checkSameWindows({ step, window }: Program, earlier: StepProgress | undefined): void {
  if (!earlier || earlier.window === window) return;
  throw new BackfillError(
    'script-changed',
    `${placeOfStep(step)} ran in windows of ${earlier.window ?? 'no dates'}, and its new SQL needs ${window ?? 'no dates'}. Start again with --fresh.`,
  );
}

function checkQueries({ statements }: Sheet, { program }: Outline): void {
  const seen = new Set<string>();
  for (const { role, name, effect, place } of statements) {
    if (role === 'script') continue;
    const slot = `${role} ${name ?? ''}`;
    if (effect.kind !== 'query' || (role !== 'check' && seen.has(slot))) {
      const rule = role === 'check' ? 'A check must be a query' : `${name ?? 'query'} must be one query`;
      throw new BackfillError(
        'invalid-script',
        `${place}: ${rule}, in step ${program.step.name}. Move other statements to setup, or to a step with sql.`,
      );
    }
    seen.add(slot);
  }
}
