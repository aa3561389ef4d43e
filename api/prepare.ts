import { createHash } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { type Job, parseInput } from '../planning/input/job';
import { compileJob } from '../planning/input/program';
import type { BackfillInput } from '../planning/input/schema';
import { decide, throwIfRefused } from '../planning/safety/decide';
import { draftJob } from '../planning/safety/draft';
import { PROBE_WINDOW } from '../planning/safety/outline';
import { isRemote, printableLocation } from '../sources/access';
import { freezeJob } from '../sources/freeze';
import { STANDARD_INPUT } from '../sources/read-text';
import { resolveSources } from '../sources/resolve';
import type { Context } from './context';
import type { ChosenWarehouse } from './warehouse-choice';

/** Reads the files that an input names, as this user and from this machine. */
export function readSources(context: Context, input: BackfillInput): Promise<BackfillInput> {
  return resolveSources(input, {
    locate: (location) => location,
    warehouse: async () => (await context.warehouse(input.warehouse)).warehouse,
    caFile: context.options.caFile,
    note: context.note,
  });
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

/** What makes two commands the same run, apart from the warehouse and the script. */
export function scopeOf(job: Job): Record<string, unknown> {
  const { vars = {}, select, only } = job.options;
  return {
    range: job.range,
    window: [...new Set(compileJob(job).map(({ window }) => window))].sort(),
    variables: Object.entries(vars)
      .map(([name, value]) => `${name}=${value}`)
      .sort(),
    selection: [select ?? [], only ?? []].flat(),
  };
}

/** What the job would send, so that a change of comments or limits is no change of the SQL. */
export function sqlOf(job: Job): string {
  const steps = compileJob(job).map(({ step, window, render }) => [
    step.output,
    step.export?.table,
    render(window && PROBE_WINDOW).map(({ sql }) => sql),
  ]);
  return JSON.stringify(steps);
}

/** Readable, and the same for the same command. */
export function runIdOf(job: Job, script: string | undefined, warehouse: string): string {
  const isFile = script !== undefined && script !== STANDARD_INPUT;
  const source = isFile ? (isRemote(script) ? printableLocation(script) : realpathSync(script)) : sqlOf(job);
  const name =
    (isFile
      ? source
          .replace(/\/$/, '')
          .split('/')
          .at(-1)
          ?.replace(/\.\w+$/, '')
      : undefined) ??
    job.steps[0]?.name ??
    '';
  const dates = job.range ? [job.range.from, job.range.to].map((day) => day.replaceAll('-', '')) : [];
  return idFrom([name, ...dates], [warehouse, source, scopeOf(job)]);
}

export function idFrom(words: string[], identity: unknown): string {
  const digest = createHash('sha256').update(JSON.stringify(identity)).digest('hex').slice(0, 8);
  const readable = words.map((word) =>
    word
      .replace(/[^\p{L}\p{N}_.]+/gu, '-')
      .replace(/^-|-$/g, '')
      .slice(0, 40),
  );
  return [...readable, digest].filter(Boolean).join('-');
}
