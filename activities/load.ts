import { Context } from '@temporalio/activity';
import type { Client } from '@temporalio/client';
import {
  describeExecution,
  type Execution,
  isOpen,
  latestExecution,
  listExecutions,
  memoOf,
} from '../client/executions';
import { beginningOf, outcomesOf } from '../client/history';
import { storedRecordOf } from '../client/read-record';
import { BackfillError } from '../planning/errors';
import { createJob, FIXED_KEYS, type Job, optionsOf, type Step, stepsOf } from '../planning/input/job';
import type { BackfillInput } from '../planning/input/schema';
import { continueFrom } from '../planning/record/continue';
import { Ledger } from '../planning/record/ledger';
import { type StepProgress, windowKey } from '../planning/record/progress';
import type { Loaded } from '../planning/record/stored';
import { decide, throwIfRefused } from '../planning/safety/decide';
import { draftJob } from '../planning/safety/draft';
import { hasUnsafeStatement } from '../planning/safety/plan';
import { confineTo } from '../sources/access';
import { freezeJob } from '../sources/freeze';
import { layOver, resolveSources } from '../sources/resolve';
import { closeSessionsOf } from './abandon';
import type { Dependencies } from './dependencies';
import { supervised } from './support';

const DETAIL_BYTES = 200_000;

/** Reads the run's files, or the run that it continues, and fixes what it will do. */
export function loadActivity(dependencies: Dependencies): (input: BackfillInput, dueAt: string) => Promise<Loaded> {
  return (given, dueAt) =>
    supervised(async () => {
      const warnings: string[] = [];
      const input = await resolveSources(given, {
        locate: confineTo(dependencies.scriptFolders),
        warehouse: async () => dependencies.warehouse(given.warehouse).warehouse,
        note: (message) => warnings.push(message),
      });
      const loaded =
        input.resume === undefined
          ? begin(input, new Date(dueAt), dependencies)
          : await carryOn(input.resume, input, dependencies);
      const { job, progress } = loaded;
      if (job.options.webhook) dependencies.webhook(job.options.webhook);
      for (const step of job.steps) if (step.export) dependencies.database(step.export.database);
      throwIfRefused(decide(draftJob(job, progress, 'default'), null).plan);
      return { ...loaded, warnings };
    });
}

function begin(input: BackfillInput, dueAt: Date, dependencies: Dependencies): Omit<Loaded, 'warnings'> {
  const { identity, vars } = dependencies.warehouse(input.warehouse ?? dependencies.defaults?.warehouse);
  const job = freezeJob(input, { defaults: dependencies.defaults, vars, dueAt });
  const saved = (input.progress ?? []) as StepProgress[];
  const ledger = continueFrom(
    saved,
    [],
    saved.map(({ name }) => name),
    input,
  );
  const origin = Context.current().info.workflowExecution?.runId ?? '';
  return { job, progress: ledger.progress(), windows: ledger.details(DETAIL_BYTES), origin, warehouse: identity };
}

async function carryOn(
  id: string,
  input: BackfillInput,
  dependencies: Dependencies,
): Promise<Omit<Loaded, 'warnings'>> {
  const { client, info } = Context.current();
  const execution = await lastOfLineage(client, id, info.workflowExecution?.runId);
  const [{ loaded, plan, baseline }, record] = await Promise.all([
    beginningOf(client, execution),
    storedRecordOf(client, execution),
  ]);
  if (!loaded)
    throw new BackfillError(
      'not-found',
      `The run "${id}" ended before it had read its input, so there is nothing to continue. Start it again.`,
    );

  const kept = Object.entries(loaded.job.options).filter(
    ([key]) => input.keepOptions !== false || FIXED_KEYS.some((fixed) => fixed === key),
  );
  const options = layOver(Object.fromEntries(kept), optionsOf(input));
  const job = createJob(correctedSteps(id, loaded.job, input), loaded.job.range, options);
  const { identity, warehouse } = dependencies.warehouse(job.options.warehouse);
  if (identity !== loaded.warehouse && record.progress.length > 0 && input.warehouse === undefined) {
    throw new BackfillError(
      'invalid-input',
      `The run "${id}" wrote to ${loaded.warehouse}, and this worker's warehouse is ${identity}. Continue it on the same one; if that has moved, give it a name in temporal.config.ts and pass --warehouse.`,
    );
  }
  await closeSessionsOf(client, execution, () => warehouse);
  const ledger = continueFrom(
    await withUnnoted(client, execution, record.progress),
    record.windows,
    plan?.steps.filter(hasUnsafeStatement).map(({ name }) => name) ?? [],
    input,
  );
  return {
    job,
    progress: ledger.progress(),
    windows: ledger.details(DETAIL_BYTES),
    baseline,
    origin: loaded.origin,
    warehouse: identity,
  };
}

/** An execution that was ended from outside can have windows that finished while no worker was there to note it. */
async function withUnnoted(client: Client, execution: Execution, progress: StepProgress[]): Promise<StepProgress[]> {
  const ledger = new Ledger(progress);
  if (ledger.count('running') === 0) return progress;
  const outcomes = await outcomesOf(client, execution, false);
  for (const step of ledger.steps) {
    step.windows.forEach((dates, index) => {
      const outcome = outcomes.get(windowKey({ step: step.name, from: dates?.from ?? null, to: dates?.to ?? null }));
      if (step.states[index] === 'running' && outcome?.status === 'done')
        ledger.set(step, index, 'done', { attempts: outcome.attempts });
    });
  }
  return ledger.progress();
}

/** A run may have been continued under another id since, and those windows are finished too. */
async function lastOfLineage(client: Client, id: string, ownRunId: string | undefined): Promise<Execution> {
  const named = await latestExecution(client, id, ownRunId);
  if (named?.type !== 'backfill') {
    throw new BackfillError(
      'not-found',
      `There is no backfill "${id}" to continue. If Temporal no longer keeps it, resume it from its saved --json record.`,
    );
  }
  const origin = memoOf(named).backfillRun?.origin;
  const later = await listExecutions(
    client,
    `WorkflowType = 'backfill' AND StartTime > '${named.startTime.toISOString()}'`,
  );
  const successor = later.find(
    (listed) => listed.runId !== ownRunId && origin !== undefined && memoOf(listed).backfillRun?.origin === origin,
  );
  const last = (successor && (await latestExecution(client, successor.workflowId, ownRunId))) ?? named;
  const execution =
    memoOf(last).backfillRun?.origin === origin || !successor
      ? last
      : await describeExecution(client, successor.workflowId, successor.runId);
  if (execution && !isOpen(execution)) return execution;
  throw new BackfillError(
    'invalid-input',
    `The run "${last.workflowId}" is still open. Wait for it, or cancel it, before continuing it.`,
  );
}

/** A lone script takes the place of the lone step, whatever its file is called now. */
function correctedSteps(id: string, { steps }: Job, input: BackfillInput): Step[] {
  if (input.sql === undefined && input.steps === undefined) return steps;
  const given = stepsOf(input);
  const [only] = steps;
  if (only && steps.length === 1 && given.length === 1)
    return given.map((step) => ({ ...(step.source?.declaredAt ? {} : only), ...step, name: only.name }));
  if (
    given.length === 1 &&
    given[0] &&
    !given[0].source?.declaredAt &&
    steps.some(({ name }) => name === given[0]?.name)
  ) {
    return steps.map((step) =>
      step.name === given[0]?.name
        ? { ...step, ...given[0], source: { ...step.source, ...given[0].source, lines: undefined } }
        : step,
    );
  }
  const dropped = steps.find(({ name }) => !given.some((step) => step.name === name));
  if (!dropped) return given;
  throw new BackfillError(
    'script-changed',
    `The run "${id}" has a step ${dropped.name}, and the new SQL does not. Give the whole pipeline, or start again with --fresh.`,
  );
}
