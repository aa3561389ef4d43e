import { parseHours } from '../calendar/between';
import { parseChosenDates } from '../calendar/chosen-dates';
import { parseDateFormat } from '../calendar/format';
import { parseRange } from '../calendar/range';
import { describeRange, plainRange } from '../calendar/ranges';
import type { DateRange } from '../calendar/types';
import { parseWeekday, parseWindowSize } from '../calendar/windows';
import { BackfillError } from '../errors';
import { utf8Length } from '../text';
import { checkDateVars, dateVarValues, parseDateVar } from './date-vars';
import { DEFAULTS, EDITION, LIMITS } from './defaults';
import { checkEach } from './each';
import type { Job, JobOptions, Step } from './job-types';
import {
  type BackfillInput,
  backfillInputSchema,
  type CompactInput,
  compactInputSchema,
  type RunOptions,
  STEP_OPTION_KEYS,
  type StepInput,
  type UndoInput,
  undoInputSchema,
} from './schema';
import { checkSteps, listOf } from './step-rules';
import { type Locate, validate } from './validate';

/** What makes a run the run that it is. Continuing it cannot change these. */
export const FIXED_KEYS = [
  'from',
  'to',
  'dates',
  'last',
  'timeZone',
  'window',
  'weekStart',
  'each',
  'vars',
  'dateVars',
  'args',
  'select',
  'only',
  'diff',
  'sample',
] as const;
const SECRET_KEY = /passw(or)?d|secret|token$|credential$|(access|account|api|private)[._-]?key/i;

function refuse(message: string): never {
  throw new BackfillError('invalid-input', message);
}

/** Checks all that can be checked without reading a file or asking a server. */
export function parseInput(raw: unknown, locate?: Locate): BackfillInput {
  const input = validate(backfillInputSchema, raw, locate);
  const sources = (['sql', 'script', 'steps'] as const).filter((key) => input[key] !== undefined);
  if (sources.length > 1) refuse(`The input holds both ${sources.join(' and ')}. Keep one of them.`);
  if (input.resume === undefined && !input.progress) {
    if (sources.length === 0) refuse('The input holds no SQL. Give one of "sql", "script", "steps" or "resume".');
    const stray = (['redo', 'markDone'] as const).find((key) => input[key] !== undefined);
    if (stray) refuse(`"${stray}" only applies to a run that is continued. Add "resume" with its id.`);
  } else if (input.progress) {
    if (sources.length === 0 || input.resume)
      refuse('"progress" goes with the SQL of the run that made it, and without "resume".');
  } else {
    const fixed = FIXED_KEYS.find((key) => input[key] !== undefined);
    if (fixed) refuse(`A continued run keeps its "${fixed}". Leave that out, or start a new run.`);
  }
  if (input.last !== undefined && (input.from ?? input.to) !== undefined) refuse('Give either last, or from and to.');
  if (input.dates !== undefined && (input.from ?? input.to ?? input.last) !== undefined)
    refuse(
      '--dates takes the place of --from, --to and --last. Give one or the other; it can hold ranges, as in 20240210..20240214.',
    );
  if (input.sample !== undefined && !input.diff) refuse('--sample goes with diff: a run fills every window.');
  if (input.between !== undefined) parseHours(input.between);
  checkNames(input);
  rangeOf(input);
  checkEach(input);
  for (const options of [input, ...Object.values(input.steps ?? {})]) checkOptions(options);
  return input;
}

export function withoutFixedKeys(input: BackfillInput): BackfillInput {
  return Object.fromEntries(Object.entries(input).filter(([key]) => !FIXED_KEYS.some((fixed) => fixed === key)));
}

export function parseCompactInput(raw: unknown): CompactInput {
  const input = validate(compactInputSchema, raw);
  checkNames(input);
  rangeOf(input);
  checkOptions(input);
  return input;
}

export function parseUndoInput(raw: unknown): UndoInput {
  const input = validate(undoInputSchema, raw);
  checkNames(input);
  rangeOf(input);
  return input;
}

/** The messages do not repeat the value, which may hold a password. */
function checkNames({ warehouse = '', webhook = '' }: BackfillInput): void {
  if (warehouse.includes('://')) refuse("warehouse takes a name from the worker's configuration, not a URL.");
  if (/^\w+:\/\/[^/]*@/.test(webhook))
    refuse('The webhook holds a login, and Temporal would store it. Name it under webhooks in temporal.config.ts.');
}

export function checkOptions({
  window,
  weekStart,
  dateFormat,
  conf = {},
  vars = {},
  dateVars = [],
}: StepInput | BackfillInput): void {
  checkDateVars(dateVars, vars);
  if (window !== undefined) parseWindowSize(window);
  if (weekStart !== undefined) parseWeekday(weekStart);
  if (dateFormat !== undefined) parseDateFormat(dateFormat);
  const secret = Object.keys(conf).find((key) => SECRET_KEY.test(key));
  if (secret) {
    refuse(
      `The setting ${secret} looks like a secret, and Temporal would store it. ` +
        `Put it in the warehouse URL, which stays in the worker: jdbc:hive2://host:10000/db?${secret}=…`,
    );
  }
}

/** Of chosen dates, from the first to the last. */
export function rangeOf({ from, to, dates }: Pick<RunOptions, 'from' | 'to' | 'dates'>): DateRange | null {
  if (dates !== undefined) {
    const chosen = parseChosenDates(listOf(dates));
    return plainRange({ from: (chosen[0] as DateRange).from, to: (chosen.at(-1) as DateRange).to });
  }
  if (from === undefined && to === undefined) return null;
  if (from === undefined || to === undefined) {
    refuse(`The range has no ${from === undefined ? 'start' : 'end'}. Give both --from and --to; both are inclusive.`);
  }
  return parseRange(from, to);
}

/** The input's run options, without its SQL, its range and its instructions for continuing. */
export function optionsOf(input: BackfillInput): Partial<JobOptions> {
  const { sql, script, steps, name, encoding, resume, keepOptions, progress, redo, markDone, ...rest } = input;
  const { from, to, last, timeZone, edition, ...options } = rest;
  if (options.between && timeZone && !parseHours(options.between).zone) options.between += ` ${timeZone}`;
  if (options.dates !== undefined) options.dates = parseChosenDates(listOf(options.dates)).map(describeRange);
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

/** The stretches of time that the run is to fill, oldest first. */
export function chosenRanges({ range, options: { dates } }: Job): DateRange[] {
  return dates === undefined ? listOf(range ?? undefined) : parseChosenDates(listOf(dates));
}

/** The steps of an input whose script files have been read. */
export function stepsOf(input: BackfillInput): Step[] {
  const steps = input.steps ?? { [input.name ?? 'main']: { sql: input.sql } };
  return Object.entries(steps).map(([name, step]) => ({ ...step, name }));
}

export function createJob(given: Step[], range: DateRange | null, { checks, ...options }: Partial<JobOptions>): Job {
  if (checks !== undefined && given.length > 1)
    refuse('--check is for a single script. In a pipeline, give each step its own checks.');
  const steps =
    checks === undefined
      ? given
      : given.map((step) => ({ ...step, checks: [...new Set([...listOf(step.checks), ...listOf(checks)])] }));
  const job = { range, options: { ...DEFAULTS, ...options }, steps, edition: EDITION };
  checkSteps(job);
  const bytes = utf8Length(JSON.stringify(job));
  if (bytes > LIMITS.jobBytes) {
    refuse(
      `The run's SQL comes to ${Math.ceil(bytes / 1024)} KB; the limit is ${LIMITS.jobBytes / 1024} KB. Split it into several runs.`,
    );
  }
  return job;
}

/** The job, read as the run that it continues was read, so that the run keeps its SQL. */
export function readLike(job: Job, { edition, dateFormats }: Job): Job {
  return { ...job, edition, dateFormats };
}

/** The run's options with the step's own on top, and with the date variables among `vars`. */
export function optionsFor(job: Job, step: Step): JobOptions {
  const own = STEP_OPTION_KEYS.filter((key) => step[key] !== undefined).map((key) => [key, step[key]]);
  const { vars, conf, dateVars = [] } = job.options;
  const found = job.dateFormats?.[step.name];
  return {
    ...job.options,
    ...Object.fromEntries(own),
    vars: { ...vars, ...dateVarValues(dateVars, found), ...step.vars, ...dateVarValues(step.dateVars, found) },
    dateVars: layDateVars(dateVars, step),
    conf: { ...conf, ...step.conf },
  };
}

/** The date variables of `top`, after those of `base` that it does not give a value of its own. */
export function layDateVars(base: string[], { vars = {}, dateVars = [] }: StepInput | BackfillInput): string[] {
  const taken = { ...vars, ...dateVarValues(dateVars) };
  return [...base.filter((each) => !Object.hasOwn(taken, parseDateVar(each).name)), ...dateVars];
}

export function asStrings(values: RunOptions['vars'] = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [key, String(value)]));
}

/** The input that starts this very job. */
export function inputOf({ range, options, steps }: Job): BackfillInput {
  return {
    ...options,
    ...(range && options.dates === undefined && { from: range.from, to: range.to }),
    steps: Object.fromEntries(steps.map(({ name, ...step }) => [name, step])),
  };
}

/** What a step waits for, whether it gave a table's name or an object. */
export function awaitedBy({ waitFor }: Step): Exclude<Step['waitFor'], string> {
  return typeof waitFor === 'string' ? { table: waitFor } : waitFor;
}

/** The run compares, stages or keeps rows, which a worker of the first release would not know to do. */
export function worksAside({ diff, stage, keepOld }: JobOptions): boolean {
  return Boolean(diff || stage || keepOld);
}
