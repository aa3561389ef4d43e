import * as z from 'zod/mini';
import { EDITION, KEEP_FOR, LIMITS, TIME_ZONE } from './defaults';
import { durationMs, parseShift, sizeBytes } from './units';

const described = <T extends z.ZodMiniType>(schema: T, description: string): T => schema.check(z.describe(description));

const text = z.string('text').check(z.minLength(1, 'text that is not empty'));
const flag = z.boolean('true or false');
const day = z.union([z.string(), z.number()], 'a date such as 20240301 or 2024-03-01');

function integer(min: number, max: number): z.ZodMiniNumber<number> {
  const rule = `a whole number from ${min} to ${max}`;
  return z.int(rule).check(z.minimum(min, rule), z.maximum(max, rule));
}

function quantity(
  rule: string,
  valid: (value: string | number) => boolean,
): z.ZodMiniType<string | number, string | number> {
  return z.union([z.string(), z.number()], rule).check(z.refine(valid, rule));
}

const DURATION_RULE = 'a time with its unit, such as 90s, 15m or 2h';
const duration = z.string(DURATION_RULE).check(z.refine((value) => (durationMs(value) ?? 0) > 0, DURATION_RULE));
const shift = quantity(
  'an offset such as -1d, 2w or 1M',
  (value) => parseShift(value) !== undefined && !`${value}`.endsWith('h'),
);
const span = quantity(
  'a span such as 0d, 7d or 1M',
  (value) => parseShift(value) !== undefined && !/^-/.test(`${value}`),
);
const size = quantity('a size of 1KB or more, such as 128MB', (value) => (sizeBytes(value) ?? 0) >= 1024);
const scalar = z.union([z.string(), z.number(), z.boolean()], 'text, a number, true or false');
const values = z.record(z.string(), scalar, 'a map of names to values');
const texts = z.union([text, z.array(text)], 'text, or a list of texts');
const cap = integer(1, LIMITS.concurrency);

/** Options that a run sets for all its steps, and that a step may set for itself. */
const stepOptions = {
  window: described(text, 'hour, day, week, month, quarter, year, or a length such as 10d or 6h.'),
  weekStart: described(text, 'The first day of a weekly window, such as sunday. Default monday.'),
  sequential: described(flag, 'Each window needs the one before.'),
  vars: described(values, 'Values for ${name} placeholders.'),
  dateVars: described(
    z.array(text, 'a list such as [do_date, "month:yyyyMM"]'),
    "Variables that hold the window's first date, as NAME or NAME:FORMAT.",
  ),
  args: described(
    z.array(z.union([z.string(), z.number()], 'text or a number'), 'a list such as [all, "${date_start}"]'),
    "A shell script's arguments. They may hold placeholders.",
  ),
  skipCommands: described(
    z.array(text, 'a list such as [sqoop, "hadoop jar"]'),
    'The commands of a shell script to leave out, each by its first words.',
  ),
  conf: described(values, 'Session settings.'),
  dateFormat: described(text, 'How date_start and its relatives are written.'),
  retries: described(integer(0, 100), 'Extra attempts for each window.'),
  timeout: described(duration, 'The limit for each attempt.'),
  dateColumn: described(text, "The target's date column, or its levels: year,month,day."),
  dateOffset: described(shift, 'A deliberate shift between a window and the dates that it writes.'),
  noGuard: described(flag, 'Do not check that rows fall inside their window.'),
  allowAppend: described(flag, 'Append to dates that already have rows.'),
  allowOverwrite: described(flag, 'Let windows overwrite one another, or part of a month replace the whole.'),
  allowEmpty: described(flag, 'Succeed though no row was written.'),
  asWritten: described(flag, 'Do not rewrite statements.'),
  noFuse: described(flag, 'Send statements for each window, never for several days at once.'),
};

const waitFor = z.strictObject({
  table: text,
  partition: z.optional(described(text, "Such as dt=${date_end}/region=eu. By default, the window's last day.")),
  timeout: z.optional(duration),
});

const exportTarget = z.strictObject({
  database: described(text, "A name from the worker's configuration."),
  table: text,
  dateColumn: z.optional(described(text, 'The column by which a window finds its own rows.')),
  hourColumn: z.optional(described(text, 'For hourly windows, where dateColumn holds only the day.')),
  route: z.optional(z.enum(['worker', 'spark'], 'worker or spark')),
  batchSize: z.optional(integer(1, 1_000_000)),
  writers: z.optional(integer(1, 256)),
});

/** Where a step's text came from, so that errors can name the file and line. Loaders fill it in. */
const source = z.partial(z.strictObject({ declaredAt: text, file: text, lines: z.record(z.string(), z.int()) }));

const step = z.partial(
  z.strictObject(
    {
      ...stepOptions,
      script: described(text, 'The path of a SQL file or a shell script.'),
      sql: described(text, 'SQL statements.'),
      files: described(
        z.record(z.string(), z.string('text'), 'a map of file names to their text'),
        'The text of the files that a shell script names. By default they are read from beside it.',
      ),
      query: described(text, 'One query, for output or export.'),
      parallel: described(
        z.record(z.string(), text, 'a map of names to queries'),
        'Queries that run at the same time on one session.',
      ),
      setup: described(text, 'Statements that run before query or parallel, on the same session.'),
      output: described(text, "A folder that the query's rows overwrite."),
      format: z.enum(['parquet', 'orc', 'csv', 'json'], 'parquet, orc, csv or json'),
      export: described(exportTarget, "A PostgreSQL or MySQL table that receives the query's rows."),
      checks: described(texts, 'Queries that must return no rows.'),
      waitFor: described(
        z.union([text, waitFor], 'a table, or {table, partition, timeout}'),
        'Hold each window until a source partition exists.',
      ),
      needs: described(texts, 'Steps to wait for, beyond those whose tables this one reads.'),
      lookback: described(span, 'How far before its window the step reads. By default, to the start of the range.'),
      lookahead: described(span, 'How far after its window the step reads.'),
      pool: described(text, 'A name from pools.'),
      source,
    },
    'a step, such as {script: report.sql}',
  ),
);

const runOptions = {
  ...stepOptions,
  from: day,
  to: day,
  dates: described(
    z.union([day, z.array(day)], 'a list of dates and ranges, such as [20240105, 20240210..20240214]'),
    'Instead of from and to: chosen dates and ranges.',
  ),
  last: described(span, 'Instead of from and to: the whole days or hours before the run is due, such as 3d or 6h.'),
  each: described(
    z.record(z.string(), z.array(scalar, 'a list of values'), 'a map of names to lists, such as {region: [eu, us]}'),
    'Run every window once for each value of ${name}.',
  ),
  timeZone: described(text, `The zone of last and between. Default ${TIME_ZONE}.`),
  concurrency: described(
    z.union([cap, z.literal('auto')], `a whole number from 1 to ${LIMITS.concurrency}, or auto`),
    'Most windows at once.',
  ),
  pools: described(z.record(z.string(), cap, 'a map of names to caps'), 'Caps that steps share by name.'),
  reverse: described(flag, 'Newest window first.'),
  select: described(texts, 'Steps to run: name, +name with its upstream, name+ with its downstream.'),
  only: described(z.literal('missing', 'the word missing'), 'Fill just the dates that the table lacks.'),
  between: described(text, 'Start windows only in these hours of timeZone, such as 22:00-06:00.'),
  checks: described(texts, 'Queries that must return no rows. For a pipeline, give them in its steps.'),
  stage: described(flag, 'Write each window aside, run its checks on that, and publish only what passes.'),
  keepOld: described(flag, 'Keep what the run replaces, so that it can be undone.'),
  keepFor: described(duration, `How long old and unpublished rows are kept. Default ${KEEP_FOR}.`),
  diff: described(flag, 'Write nothing, and say what a run would change.'),
  sample: described(integer(1, LIMITS.windows), 'With diff: compare only this many windows, spread over the range.'),
  compact: described(flag, 'Carry out the compaction plan at the end.'),
  targetFileSize: size,
  rowsPerFile: integer(1, 10_000_000_000),
  outageTimeout: described(duration, 'How long to wait for a warehouse that is down.'),
  warehouse: described(text, "A name from the worker's configuration."),
  webhook: described(text, "A URL, or a name from the worker's configuration, that is told of the run's end."),
};

const steps = z.record(z.string(), step, 'a map of names to steps');

export const runOptionsSchema = z.partial(z.strictObject(runOptions, 'an object'));

export const pipelineSchema = z.extend(runOptionsSchema, { steps });

const stepProgress = z.strictObject({
  name: text,
  window: z.nullable(text),
  ranges: z.array(z.strictObject({ from: text, to: text, each: z.optional(z.record(z.string(), text)) })),
  states: z.string(),
  attempts: z.string(),
});

export const backfillInputSchema = z.partial(
  z.strictObject(
    {
      ...runOptions,
      sql: text,
      script: text,
      steps,
      /** The step name of a single script. */
      name: text,
      encoding: text,

      resume: text,
      /** With `resume`: false makes this input's options the only ones, where otherwise they go on top of the old. */
      keepOptions: flag,
      /** Progress from a saved record, for a run that Temporal no longer keeps. */
      progress: z.array(stepProgress),
      /** With `progress`: the rules by which that run read its scripts. A record of release 0.1.0 names none. */
      edition: integer(1, EDITION),
      redo: z.union([day, z.array(day)], 'a date, or a list of dates'),
      markDone: z.union([day, z.array(day)], 'a date, or a list of dates'),
    },
    'one JSON object',
  ),
);

export const compactInputSchema = z.extend(
  z.pick(runOptionsSchema, {
    from: true,
    to: true,
    dateColumn: true,
    dateFormat: true,
    targetFileSize: true,
    retries: true,
    conf: true,
    warehouse: true,
  }),
  { table: text, concurrency: z.optional(cap), dryRun: z.optional(flag) },
);

export const undoInputSchema = z.extend(
  z.pick(runOptionsSchema, { from: true, to: true, retries: true, warehouse: true }),
  {
    /** The id of the run to take back. */
    id: text,
    /** Which of the runs of that id, as `backfill kept` names them. By default the newest. */
    run: z.optional(text),
    table: z.optional(text),
    /** Also restore the partitions that somebody has written since. */
    force: z.optional(flag),
    concurrency: z.optional(cap),
  },
);

export type UndoInput = z.infer<typeof undoInputSchema>;
export type RunOptions = z.infer<typeof runOptionsSchema>;
export type StepInput = z.infer<typeof step>;
export type Pipeline = z.infer<typeof pipelineSchema>;
export type BackfillInput = z.infer<typeof backfillInputSchema>;
export type CompactInput = z.infer<typeof compactInputSchema>;

export const STEP_OPTION_KEYS = Object.keys(stepOptions) as (keyof typeof stepOptions)[];
export const KNOWN_KEYS: string[] = [backfillInputSchema, compactInputSchema, step, exportTarget, waitFor].flatMap(
  (schema) => Object.keys(schema.shape),
);
