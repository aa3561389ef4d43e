import {
  CancellationScope,
  ContinueAsNew,
  isCancellation,
  makeContinueAsNewFunc,
  patched,
  workflowInfo,
} from '@temporalio/workflow';
import type { Dialect } from '../model/dialect';
import { BackfillError } from '../model/errors';
import { inputOf, optionsFor, parseInput, worksAside } from '../model/input/job';
import type { Job } from '../model/input/job-types';
import type { BackfillInput } from '../model/input/schema';
import { jsonBytes, PAYLOAD_BYTES } from '../model/payload';
import { describeFinding, needsOf, type RunPlan } from '../model/plan';

import { fitDiff, type RunDiff } from '../model/record/diff';
import { Ledger } from '../model/record/ledger';
import type { Baseline, Loaded, StoredRecord } from '../model/record/stored';
import { INSPECT_ID, LOAD_ID } from '../model/record/stored';
import { type AutoCap, startAutoCap } from '../planning/graph/auto-cap';
import { claimsOf } from '../planning/safety/claims';
import { reading } from './calls';
import { takeClaims } from './claim';
import { compactTargets } from './compact-targets';
import { Dispatcher } from './dispatcher';
import { type Control, causeOf, RunState } from './run-state';

const CARRIED_DETAIL_BYTES = 200_000;
const NOTIFICATION_BYTES = 100_000;

/** What a long run hands to its next execution. */
interface Carried {
  loaded: Loaded;
  plan: RunPlan;
  baseline?: Baseline;
  control: Control;
  autoCap?: AutoCap;
  diff?: RunDiff;
}

/** Fills a date range, one activity for each window. The second argument is only for its own continuation. */
export async function backfill(input: BackfillInput, carried?: unknown): Promise<StoredRecord> {
  const run = new RunState('backfill', (carried as Carried | undefined)?.control);
  try {
    await fill(run, (carried as Carried | undefined) ?? (await prepare(run, parseInput(input))));
  } catch (error) {
    if (error instanceof ContinueAsNew) throw error;
    run.fail(error);
  }
  run.end();
  const webhook = run.input?.webhook;
  if (webhook) await CancellationScope.nonCancellable(() => notify(run, webhook));
  return run.result();
}

async function prepare(run: RunState, input: BackfillInput): Promise<Carried> {
  const [scheduledAt] = workflowInfo().searchAttributes.TemporalScheduledStartTime ?? [];
  const dueAt = new Date(scheduledAt === undefined ? workflowInfo().startTime : (scheduledAt as Date)).toISOString();
  const loaded = await reading('Read the input', { activityId: LOAD_ID }).backfillLoad(input, dueAt);
  adopt(run, loaded);
  run.steps = loaded.progress.map(({ name, window }) => ({ name, window, needs: [] }));
  run.warn(...loaded.warnings);
  run.publish();

  const inspection = reading('Inspect the tables and statements', { activityId: INSPECT_ID });
  const { plan, baseline = loaded.baseline } = await inspection.backfillInspect(
    loaded.job,
    loaded.progress,
    loaded.baseline === undefined,
  );
  if (worksAside(loaded.job.options) && !plan.steps.every(({ aside }) => aside))
    throw new BackfillError(
      'invalid-config',
      'A worker of an older release is on this task queue, and cannot compare, stage or keep rows. Upgrade it.',
    );
  run.warn(...plan.findings.map(describeFinding));
  await takeClaims(run, claimsOf(plan));
  const progress = plan.steps.map(
    ({ name, window, ranges }) =>
      loaded.progress.find((step) => step.name === name) ?? { name, window, ranges, states: '', attempts: '' },
  );
  const isAuto = loaded.job.options.concurrency === 'auto';
  const autoCap = isAuto ? startAutoCap(!patched('auto-cap-starts-higher')) : undefined;
  return {
    loaded: { ...loaded, progress, baseline: undefined, warnings: [] },
    plan: { ...plan, findings: [] },
    baseline,
    control: run.control,
    autoCap,
  };
}

function adopt(run: RunState, { job, progress, windows, origin, warehouse }: Loaded): Ledger {
  const ledger = new Ledger(progress, windows);
  run.lineage = { origin, warehouse };
  run.range = job.range;
  run.input = { ...inputOf(job), edition: job.edition };
  run.windows = ledger;
  run.ownCap = job.options.concurrency === 'auto' ? 0 : job.options.concurrency;
  return ledger;
}

async function fill(run: RunState, carried: Carried): Promise<void> {
  const { loaded, plan, baseline = {}, autoCap } = carried;
  const { job } = loaded;
  const ledger = adopt(run, loaded);
  run.steps = plan.steps.map((step) => ({ name: step.name, window: step.window, needs: needsOf(step, plan.steps) }));
  run.claim = { held: true, claims: claimsOf(plan) };
  run.ownCap = autoCap?.cap ?? run.ownCap;
  run.phase = 'writing';
  run.diff = job.options.diff ? (carried.diff ?? { tables: [], windows: plan.sampledFrom }) : undefined;

  const owner = { id: workflowInfo().workflowId, origin: loaded.origin, continues: loaded.fromRecord };
  const dispatcher = new Dispatcher(run, job, plan, ledger, owner, autoCap);
  if (!(await dispatcher.dispatch())) {
    const next: Carried = {
      ...carried,
      loaded: { ...loaded, progress: ledger.progress(), windows: [] },
      control: run.control,
      autoCap: dispatcher.autoCap,
      diff: run.diff && { ...run.diff, tables: fitDiff(run.diff.tables) },
    };
    next.loaded.windows = ledger.details(Math.min(CARRIED_DETAIL_BYTES, PAYLOAD_BYTES - jsonBytes(next)));
    // Without this the new execution would start from the memo that the first one was started with.
    await makeContinueAsNewFunc<typeof backfill>({ memo: workflowInfo().memo })({}, next);
  }
  if (ledger.size === 0) run.warn('No date of the range is missing, so there was nothing to do.');
  if (ledger.count('done') > 0 && !run.error) await count(run, job, plan, ledger, baseline);
  if (job.options.compact && ledger.count('done') === ledger.size) await compactTargets(run, plan, job.options);
}

async function count(run: RunState, job: Job, plan: RunPlan, ledger: Ledger, baseline: Baseline): Promise<void> {
  const steps = ledger.progress().map((progress, index) => ({ progress, targets: plan.steps[index]?.targets ?? [] }));
  if (steps.every(({ targets }) => targets.length === 0)) return;
  run.enter('counting');
  const { warehouse, targetFileSize } = job.options;
  try {
    const survey = await reading('Count files and plan compaction').backfillSurvey({
      options: { warehouse, targetFileSize },
      dialect: plan.dialect as Dialect,
      steps,
      baseline,
      ...((job.options.keepOld || job.options.stage) && { id: workflowInfo().workflowId }),
    });
    run.tables = survey.tables;
    run.keptUntil = survey.keptUntil;
    run.warn(...survey.warnings);
    if (survey.wroteNothing && ledger.count('done') === ledger.size) failAsEmpty(run, job, plan, ledger);
  } catch (error) {
    if (isCancellation(error)) throw error;
    run.warn(`The files could not be counted: ${causeOf(error)}`);
  }
}

/** The windows count as failed, so that they run again once the cause is mended. */
function failAsEmpty(run: RunState, job: Job, plan: RunPlan, ledger: Ledger): void {
  const steps = job.steps.filter(({ name }) => plan.steps.some((step) => step.name === name));
  const writers = steps.filter(({ name }) => plan.steps.some((step) => step.name === name && step.targets.length > 0));
  if (steps.some((step) => step.output || step.export) || writers.every((step) => optionsFor(job, step).allowEmpty))
    return;
  run.error = {
    message:
      'No window wrote a row. Check the range, the filters and --date-format, or pass --allow-empty if that is right.',
  };
  for (const step of ledger.steps.filter(({ name }) => writers.some((writer) => writer.name === name))) {
    for (const index of step.states.keys()) ledger.set(step, index, 'failed', { error: 'It wrote no row.' });
  }
}

async function notify(run: RunState, webhook: string): Promise<void> {
  try {
    await reading('Call the webhook', { retry: { initialInterval: '2s', maximumAttempts: 3 } }).backfillNotify(
      webhook,
      run.record(NOTIFICATION_BYTES),
    );
  } catch (error) {
    run.warn(`The webhook was not told of the run's end: ${causeOf(error)}.`);
  }
}
