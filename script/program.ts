import type { DateFormat } from '../model/calendar/format';
import { describeRange, hasHours } from '../model/calendar/ranges';
import type { DateRange, WindowSize } from '../model/calendar/types';
import { isSubDaily, isWeekly, parseWeekday, parseWindowSize, weekFrom } from '../model/calendar/windows';
import { BackfillError } from '../model/errors';
import { dateVarValues } from '../model/input/date-vars';
import { LIMITS } from '../model/input/defaults';
import { eachOf } from '../model/input/each';
import { asStrings, awaitedBy, chosenRanges, optionsFor } from '../model/input/job';
import type { Job, JobOptions, Step } from '../model/input/job-types';
import { listOf, placeOfStep } from '../model/input/step-rules';
import { compileScript, type Script } from './compile';
import { overEach } from './each';
import { namesInText, renderText, textUsesDates, timeInText } from './outside-sql';
import { excerpt, refusal } from './refusal';
import type { ShellOptions } from './shell/compile';
import { isShellScript } from './shell/is-shell';
import { rangesToFill } from './step-ranges';
import { canBeFilled, describeForeign, describeUnbound, isDateUse, type Unbound, warningsAbout } from './unbound';
import { chooseWindow, mostDemanding, type WindowChoice } from './window-choice';

/** `script` statements run in order; then the `query` or all `parallel` queries; then each `check`. */
export type Role = 'script' | 'query' | 'parallel' | 'check';

export interface Rendered {
  /** Empty where this window does not run the statement. */
  sql: string;
  file: string;
  line: number;
  role: Role;
  /** A parallel query's name. */
  name?: string;
  serverVariables?: boolean;
  /** It opens a later call of a client in a shell script, so nothing of the session before it may remain. */
  freshSession?: true;
}

/** A step with its SQL compiled, ready to be rendered for any window. */
export interface Program {
  step: Step;
  options: JobOptions;
  /** Null for a step without dates. */
  window: WindowSize | null;
  /** What its windows are cut from, oldest first. Empty for a step without dates. */
  ranges(): DateRange[];
  warnings: string[];
  /** Likely marks that have no value. */
  leftMarks: Unbound[];
  /** Whether it fills in this variable anywhere. */
  uses(name: string): boolean;
  /** How far past its window the SQL reaches. */
  forwardDays: number;
  /** The same statements, in the same order, for every window. */
  render(window: DateRange | null): Rendered[];
  renderText(text: string, window: DateRange | null): string;
}

interface Part {
  script: Script;
  file: string;
  role: Role;
  name?: string;
}

export function compileStep(job: Job, step: Step): Program {
  const { options } = job;
  const each = eachOf(options);
  if (!each) return compileOnce(job, step);
  return overEach(each, (values) =>
    compileOnce({ ...job, options: { ...options, vars: { ...options.vars, ...values } } }, step),
  );
}

function compileOnce(job: Job, step: Step): Program {
  const options = optionsFor(job, step);
  const { edition = 1 } = job;
  const { dateFormat } = options;
  const context = { vars: asStrings(options.vars), conf: asStrings(options.conf), dateFormat, edition };
  const dates = {
    range: job.range,
    window: options.window === undefined ? undefined : parseWindowSize(options.window),
  };
  const textContext = { ...context, name: step.source?.declaredAt ?? step.name };

  const part = (key: string, text: string | undefined, role: Role, name?: string): Part[] => {
    if (text === undefined) return [];
    const firstLine = step.source?.lines?.[key];
    const declaringFile = firstLine === undefined ? undefined : step.source?.declaredAt?.replace(/:\d+$/, '');
    const file = declaringFile ?? (key === 'sql' ? (step.source?.file ?? step.name) : `${step.name}.${key}`);
    const own = { ...context, ...dates, name: file, firstLine };
    const script =
      key === 'sql' && edition > 1 && isShell(step)
        ? compileShellStep(text, { ...own, range: job.range, files: step.files }, options)
        : compileScript(text, own);
    return [{ script, file, role, name }];
  };
  const parts = [
    ...part('sql', step.sql, 'script'),
    ...part('setup', step.setup, 'script'),
    ...part('query', step.query, 'query'),
    ...Object.entries(step.parallel ?? {}).flatMap(([name, sql]) => part(`parallel.${name}`, sql, 'parallel', name)),
    ...listOf(step.checks).flatMap((sql, index) => part(`checks.${index}`, sql, 'check')),
  ];

  const awaited = awaitedBy(step);
  if (awaited && textUsesDates(awaited.table, textContext)) {
    throw new BackfillError(
      'invalid-input',
      `${placeOfStep(step)} waits for a table whose name holds a date. Name one table, and put the date in waitFor.partition.`,
    );
  }
  const texts = [step.output, awaited?.partition, ...Object.values(context.conf)].filter((text) => text !== undefined);
  const datedText = texts.map((text) => textUsesDates(text, textContext)).includes(true);
  const { size, warning } = windowOf(
    step,
    parts,
    options,
    { any: datedText, outputTime: timeInText(step.output ?? '', textContext) },
    edition,
  );
  const showsOnlyItsPeriod =
    parts.some(({ script, role }) => script.usesDates && role !== 'check' && script.shows === size) &&
    !parts.some(({ script, role }) => script.usesDates && role !== 'check' && script.shows === 'day');

  const leftMarks = parts.flatMap(({ script }) => script.leftMarks ?? []);

  return {
    step,
    options,
    window: size,
    ranges: () => (size ? rangesToFill(chosenRanges(job), size, showsOnlyItsPeriod) : []),
    warnings: [
      ...(warning ? [warning] : []),
      ...warningsAbout(leftMarks),
      ...parts.flatMap(({ script }) => script.warnings ?? []),
    ],
    leftMarks,
    uses: (name) =>
      parts.some(({ script }) => script.usedNames?.has(name) ?? true) ||
      texts.some((text) => namesInText(text, textContext).has(name)),
    forwardDays: Math.max(0, ...parts.map(({ script }) => script.forwardDays)),
    render: (window) =>
      parts.flatMap(({ script, ...origin }) => script.render(window).map((statement) => ({ ...origin, ...statement }))),
    renderText: (text, window) => renderText(text, window, textContext),
  };
}

/** The reader is loaded only for a shell script. */
function compileShellStep(
  text: string,
  own: ShellOptions,
  { args, dateVars, window, skipCommands }: JobOptions,
): Script {
  const { compileShell } = require('./shell/compile') as typeof import('./shell/compile');
  return compileShell(text, { ...own, args: args?.map(String), dateVars, window, skipCommands });
}

/** What the step's texts that are not SQL show of a window. */
interface DatedTexts {
  any: boolean;
  /** The time in its output folder's name. */
  outputTime: DateFormat['time'];
}

function windowOf(step: Step, parts: Part[], options: JobOptions, texts: DatedTexts, edition: number): WindowChoice {
  let explicit = options.window === undefined ? undefined : parseWindowSize(options.window);
  const dated = parts.filter(({ script }) => script.usesDates);
  const working = dated.filter(({ role }) => role !== 'check').map(({ script }) => script);
  const deciding = mostDemanding(working, edition) ?? dated[0]?.script;
  if (!deciding && !texts.any) return { size: null };

  const showsTime = texts.outputTime || (working.length > 0 ? working : [deciding]).some((script) => script?.hourly);
  if (explicit && isSubDaily(explicit) && !showsTime) {
    if (step.window !== undefined) throw showsNoHour(placeOfStep(step), explicit);
    // The run's --window hour is for those of its steps that know hours.
    explicit = undefined;
  }
  if (texts.outputTime === 'label' && edition > 1) explicit ??= 'hour';
  const choice = deciding ? chooseWindow(deciding, explicit) : { size: explicit ?? 'month' };
  return choice.size === 'week' && options.weekStart
    ? { ...choice, size: weekFrom(parseWeekday(options.weekStart)) }
    : choice;
}

function showsNoHour(subject: string, size: string): BackfillError {
  return new BackfillError(
    'invalid-input',
    `${subject} has no placeholder that shows the hour, so with windows of ${size} each of a day's would do the same work. ` +
      'Write one, such as ${date_start:HH} or --date-var hr:hour, or give --date-format yyyyMMddHH.',
  );
}

/** Refuses options about windows that no step can follow. */
function checkWindows(job: Job, programs: Program[], subject: string): void {
  const size = job.options.window === undefined ? null : parseWindowSize(job.options.window);
  const inherits = programs.some(({ step, window }) => window !== null && step.window === undefined);
  const isHourly = programs.some(({ window }) => isSubDaily(window));
  if (size && isSubDaily(size) && inherits && !isHourly) throw showsNoHour(subject, size);
  const partDay = chosenRanges(job).find(hasHours);
  if (partDay && !isHourly) {
    throw new BackfillError(
      'invalid-input',
      `The range ${describeRange(partDay)} is part of a day, but the windows are whole days or longer. Give whole days, or add --window hour.`,
    );
  }
  const ranges = programs.flatMap((program) => program.ranges());
  if (ranges.length > LIMITS.ranges) {
    throw new BackfillError(
      'invalid-input',
      `With --dates and --each, the run's steps have more than ${LIMITS.ranges} separate ranges. Split the list, or give --from and --to with --only missing.`,
    );
  }
  const unused = Object.keys(job.options.each ?? {}).find(
    (name) => !ranges.some(({ each }) => each && Object.hasOwn(each, name)),
  );
  if (unused !== undefined) {
    throw new BackfillError(
      'invalid-input',
      `--each ${unused} changes nothing in the SQL, so every value would do the same work. Write \${${unused}} where the value belongs.`,
    );
  }
}

/** Compiles every step, and checks that the range and the placeholders belong together. */
export function compileJob(job: Job): Program[] {
  const programs = job.steps.map((step) => compileStep(job, step));
  const dated = programs.find(({ window }) => window !== null);
  const label = ({ step }: Program): string => step.source?.file ?? `Step ${step.name}`;
  if (dated && !job.range) {
    throw new BackfillError(
      'invalid-input',
      `${label(dated)} uses date placeholders, so it needs a range. Give --from and --to.`,
    );
  }
  if (!dated && job.range) {
    const left = programs.flatMap(({ leftMarks }) => leftMarks.filter(canBeFilled));
    if (left[0] && left.some(isDateUse)) throw refusal(left[0].place, describeUnbound(left));
    const foreign = programs.flatMap(({ leftMarks }) => leftMarks).find(({ isForeign }) => isForeign);
    if (foreign) throw refusal(foreign.place, describeForeign(foreign));
    const subject = programs.length === 1 && programs[0] ? `${label(programs[0])} has no` : 'No step has a';
    throw new BackfillError(
      'invalid-script',
      `${subject} date placeholder, so every window would do the same work. Filter on the window, as in ` +
        "dt BETWEEN '${date_start}' AND '${date_end}', or leave out --from and --to to run it once.",
    );
  }
  if (dated && !programs.some(({ window }) => isWeekly(window)) && programs.some(({ options }) => options.weekStart))
    dated.warnings.push('--week-start changes nothing, since no window is a week. Add --window week.');
  checkWindows(job, programs, programs.length === 1 && dated ? label(dated) : 'The pipeline');
  if (programs.some(({ step }) => step.args && !isShell(step)) || (job.options.args && !job.steps.some(isShell))) {
    throw new BackfillError(
      'invalid-input',
      'Arguments are for a shell script, and this is SQL. Give its variables with --var NAME=VALUE.',
    );
  }
  programs[0]?.warnings.push(...unusedVariables(job, programs));
  return programs;
}

/** Those of `sent` that need a new session. The statement that asks for it may itself be left out. */
export function sessionOpeners<Sent extends { index: number }>(statements: Rendered[], sent: Sent[]): Set<Sent> {
  const asks = (from: number, to: number): boolean =>
    statements.slice(from + 1, to + 1).some(({ freshSession }) => freshSession);
  return new Set(sent.filter(({ index }, at) => at > 0 && asks((sent[at - 1] as Sent).index, index)));
}

export function isShell({ sql, source }: Step): boolean {
  return sql !== undefined && isShellScript(sql, source?.file);
}

function unusedVariables({ options: { vars, dateVars } }: Job, programs: Program[]): string[] {
  return Object.keys({ ...vars, ...dateVarValues(dateVars) })
    .filter((name) => !programs.some((program) => program.uses(name)))
    .map(
      (name) =>
        `Nothing uses the variable ${excerpt(name)}. Check its spelling, and that the script writes it as \${${excerpt(name)}}.`,
    );
}
