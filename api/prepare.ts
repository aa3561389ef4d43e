import { parseInput } from '../model/input/job';
import type { Job } from '../model/input/job-types';
import type { BackfillInput } from '../model/input/schema';
import { decide, throwIfRefused } from '../planning/safety/decide';
import { draftJob } from '../planning/safety/draft';
import { freezeJob } from '../sources/freeze';
import { resolveSources } from '../sources/resolve';
import type { Inherited } from '../sources/shell-files';
import type { Session } from '../warehouse/session';
import type { Context } from './context';
import type { ChosenWarehouse } from './warehouse-choice';

/** Reads the files that an input names, as this user and from this machine. */
export function readSources(context: Context, input: BackfillInput, inherited?: Inherited): Promise<BackfillInput> {
  return resolveSources(
    input,
    {
      locate: (location) => location,
      warehouse: async () => (await context.warehouse(input.warehouse)).warehouse,
      caFile: context.options.caFile,
      note: context.note,
    },
    inherited,
  );
}

/** Refuses what needs no server to be refused. */
export function checkedJob(context: Context, input: BackfillInput, chosen?: ChosenWarehouse): Job {
  const named = chosen ? { ...input, warehouse: chosen.name } : input;
  const defaults = chosen ? { ...context.config.defaults, warehouse: undefined } : context.config.defaults;
  const job = freezeJob(named, { defaults, vars: chosen?.vars, dueAt: new Date() });
  throwIfRefused(decide(draftJob(job, [], 'default'), null).plan);
  return job;
}

/** The job that this process's own worker would run. A bad script is refused before the embedded Spark is started. */
export async function prepareJob(
  context: Context,
  given: BackfillInput,
): Promise<{ job: Job; chosen: ChosenWarehouse | undefined }> {
  const input = await readSources(context, parseInput(given));
  if (context.options.local) checkedJob(context, input);
  const chosen = await context.optionalWarehouse(input.warehouse);
  return { job: checkedJob(context, input, chosen), chosen };
}

/** Longer than it takes to give up on a dead server. */
const SLOW_OPEN_MS = 9000;

/** Fails now, and once, where the warehouse is down or the login is wrong. */
export async function openFirstSession(context: Context, { warehouse }: ChosenWarehouse): Promise<Session> {
  const waiting = `Still waiting for ${warehouse.identity} to open a session. It may be overloaded, or starting an engine.`;
  const timer = setTimeout(() => context.note(waiting), SLOW_OPEN_MS);
  return warehouse.open().finally(() => clearTimeout(timer));
}

export async function reach(context: Context, chosen: ChosenWarehouse): Promise<void> {
  void (await openFirstSession(context, chosen)).close();
}
