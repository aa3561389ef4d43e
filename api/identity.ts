import { createHash } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { BackfillError } from '../model/errors';
import { eachOf } from '../model/input/each';
import { chosenRanges } from '../model/input/job';
import type { Job } from '../model/input/job-types';
import { PROBE_WINDOW } from '../planning/footprints/outline';
import { compileJob } from '../script/program';
import { isRemote, printableLocation } from '../sources/locations';
import { STANDARD_INPUT } from '../sources/read-text';

/** What makes two commands the same run, apart from the warehouse and the script. */
export function scopeOf(job: Job): Record<string, unknown> {
  const { vars = {}, dateVars = [], select, only } = job.options;
  const chosen = chosenRanges(job);
  const each = eachOf(job.options);
  return {
    range: chosen.length > 1 ? chosen : job.range,
    window: [...new Set(compileJob(job).map(({ window }) => window))].sort(),
    variables: Object.entries(vars)
      .map(([name, value]) => `${name}=${value}`)
      .concat(dateVars)
      .sort(),
    ...(each && { each }),
    // Left out where none are given, so that older runs keep their ids.
    ...(job.options.args && { args: job.options.args.map(String) }),
    ...(job.options.diff && { purpose: ['diff', job.options.sample] }),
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
  return idFrom([job.options.diff ? 'diff' : '', name, ...dates], [warehouse, source, scopeOf(job)]);
}

/** The id that release 0.1.0 gave the same command. Undefined where it would have refused it. */
export function firstEditionIdOf(job: Job, script: string | undefined, warehouse: string): string | undefined {
  try {
    return runIdOf({ ...job, edition: undefined }, script, warehouse);
  } catch (error) {
    if (error instanceof BackfillError) return undefined;
    throw error;
  }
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
