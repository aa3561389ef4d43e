import { Context } from '@temporalio/activity';
import { BackfillError } from '../model/errors';
import { createJob, FIXED_KEYS, optionsOf, readLike, stepsOf } from '../model/input/job';
import type { Job, Step } from '../model/input/job-types';
import type { BackfillInput, RunOptions } from '../model/input/schema';
import { hasUnsafeStatement } from '../model/plan';
import { continueFrom } from '../model/record/continue';
import type { StepProgress } from '../model/record/progress';
import type { Loaded } from '../model/record/stored';
import { decide, throwIfRefused } from '../planning/safety/decide';
import { draftJob } from '../planning/safety/draft';
import { wasUndone } from '../runs/executions';
import { beginningOf } from '../runs/history';
import { storedRecordOf } from '../runs/read-record';
import { freezeJob } from '../sources/freeze';
import { confineTo } from '../sources/locations';
import { layOver, resolveSources } from '../sources/resolve';
import { withDateFormats } from '../warehouse/inspect/date-formats';
import { closeSessionsOf } from './abandon';
import type { Dependencies } from './dependencies';
import { lastOfLineage, withUnnoted } from './earlier-execution';
import { patiently } from './outage';
import { supervised } from './supervised';

const DETAIL_BYTES = 200_000;

/** Reads the run's files, or the run that it continues, and fixes what it will do. */
export function loadActivity(dependencies: Dependencies): (input: BackfillInput, dueAt: string) => Promise<Loaded> {
  return (given, dueAt) =>
    supervised(async (signal) => {
      const warnings: string[] = [];
      const input = await resolveSources(
        given,
        {
          locate: confineTo(dependencies.scriptFolders),
          warehouse: async () => dependencies.warehouse(given.warehouse).warehouse,
          note: (message) => warnings.push(message),
        },
        () => optionsOfResumed(given.resume),
      );
      const loaded =
        input.resume === undefined
          ? await begin(input, new Date(dueAt), dependencies, signal)
          : await carryOn(input.resume, input, dependencies);
      const { job, progress } = loaded;
      if (job.options.webhook) dependencies.webhook(job.options.webhook);
      for (const step of job.steps) if (step.export) dependencies.database(step.export.database);
      throwIfRefused(decide(draftJob(job, progress, 'default'), null).plan);
      dependencies.owner?.onLoaded(job);
      return { ...loaded, warnings };
    });
}

async function optionsOfResumed(id: string | undefined): Promise<RunOptions> {
  if (id === undefined) return {};
  const { client, info } = Context.current();
  const { loaded } = await beginningOf(client, await lastOfLineage(client, id, info.workflowExecution?.runId));
  return loaded?.job.options ?? {};
}

async function begin(
  input: BackfillInput,
  dueAt: Date,
  dependencies: Dependencies,
  signal: AbortSignal,
): Promise<Omit<Loaded, 'warnings'>> {
  const { identity, vars, warehouse } = dependencies.warehouse(input.warehouse ?? dependencies.defaults?.warehouse);
  const frozen = freezeJob(input, { defaults: dependencies.defaults, vars, dueAt });
  const { job } = await withDateFormats(patiently(warehouse, frozen.options.outageTimeout, signal), frozen);
  const saved = (input.progress ?? []) as StepProgress[];
  const ledger = continueFrom(
    saved,
    [],
    saved.map(({ name }) => name),
    input,
  );
  const origin = Context.current().info.workflowExecution?.runId ?? '';
  return {
    job,
    progress: ledger.progress(),
    windows: ledger.details(DETAIL_BYTES),
    origin,
    warehouse: identity,
    ...(input.progress && { fromRecord: true }),
  };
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

  dependencies.owner?.admit(loaded.job, record.progress);
  if (await wasUndone(client, execution))
    throw new BackfillError(
      'invalid-input',
      `The run "${id}" has been undone, so its finished windows no longer count. Run its command again, which starts anew.`,
    );

  const kept = Object.entries(loaded.job.options).filter(
    ([key]) => input.keepOptions !== false || FIXED_KEYS.some((fixed) => fixed === key),
  );
  const options = layOver(Object.fromEntries(kept), optionsOf(input));
  const job = readLike(createJob(correctedSteps(id, loaded.job, input), loaded.job.range, options), loaded.job);
  const { identity, warehouse } = dependencies.warehouse(job.options.warehouse);
  if (identity !== loaded.warehouse && record.progress.length > 0 && input.warehouse === undefined) {
    throw new BackfillError(
      'invalid-input',
      `The run "${id}" wrote to ${loaded.warehouse}, and this worker's warehouse is ${identity}. Continue it on the same one; if that has moved, give it a name in temporal.config.ts and pass --warehouse.`,
    );
  }
  await closeSessionsOf(client, execution, () => warehouse);
  const ledger = continueFrom(
    // What a comparison has found is not handed on, so it starts over.
    job.options.diff ? [] : await withUnnoted(client, execution, record.progress),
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
    fromRecord: loaded.fromRecord,
    warehouse: identity,
  };
}

/** A lone script takes the place of the lone step, whatever its file is called now. */
function correctedSteps(id: string, { steps }: Job, input: BackfillInput): Step[] {
  if (input.sql === undefined && input.steps === undefined) return steps;
  const given = stepsOf(input);
  const [only] = steps;
  if (only && steps.length === 1 && given.length === 1)
    return given.map((step) => ({
      ...(step.source?.declaredAt || input.keepOptions === false ? {} : only),
      ...step,
      name: only.name,
    }));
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
