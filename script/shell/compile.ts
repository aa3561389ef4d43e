// From a shell script to the statements that its clients would get, for any window. Nothing is executed.
import { addDays } from '../../model/calendar/days';
import type { DateRange } from '../../model/calendar/types';
import { BackfillError } from '../../model/errors';
import { parseDateVar } from '../../model/input/date-vars';
import { EDITION } from '../../model/input/defaults';
import type { Script } from '../compile';
import { refusal, refusingAt } from '../refusal';
import type { Template } from '../template';
import { describeDates } from '../window-choice';
import { type ArgumentUse, adviceOn, argumentUseOf } from './arguments';
import { clockPieceOf, clockRefusal, leadOf, leadOfArguments, leadOfSql, NO_LEAD } from './clock';
import { datesShownBy } from './dates-shown';
import { statusFor } from './paths';
import { cleanText, Reading, type ReadingOptions } from './reading';
import { HOUR_MS, instantOf, type Lead, type Occasion, occasionOf, Samples, varied } from './samples';
import { type ShellStatement, statementsOf } from './sent-sql';
import { explain } from './unknowns';
import { describe, PIECE, refusingUnreadable, TRUE, textOf, type Value, type Varying } from './values';

export interface ShellOptions extends ReadingOptions {
  args?: string[];
  /** Those of `vars` that came from `--date-var`, as written. */
  dateVars?: string[];
  range?: DateRange | null;
  /** The size of window that the user asked for. */
  window?: string;
}

interface Guarded extends ShellStatement {
  /** Whether a window runs it, as an exit status. */
  runs: Value;
  opensCall: boolean;
}

interface Prepared {
  reading: Reading;
  use: ArgumentUse;
  /** Undefined where nothing says how the clock stands to the window. */
  lead: Lead | undefined;
  /** The lead comes from an argument or a flag, and is no guess. */
  isLeadGiven: boolean;
  isDateGiven: boolean;
  read(): void;
}

export function compileShell(written: string, options: ShellOptions): Script {
  const prepared = prepare(written, options);
  const { reading } = prepared;
  const { values, walk } = reading;
  prepared.read();
  const statements = guardedStatements(reading, options);
  if (statements.every(({ sql }) => /^(?:set|use)\s/i.test(sql))) throw noSql(prepared, options);

  const inSql = [...new Set(statements.flatMap(({ sql }) => values.varyingIn(sql)))];
  const inTests = [...new Set(statements.flatMap(({ runs }) => values.varyingIn(runs)))];
  const dates = new Map(
    [...inSql, ...inTests].map((piece) =>
      refusingUnreadable(piece.place, () => [piece, datesShownBy(piece, values.samples)] as const),
    ),
  );
  checkClock([...inSql, ...inTests], prepared);
  for (const piece of dates.keys()) refusingUnreadable(piece.place, () => checkKnowable(piece, values.samples));

  const templateOf = (sql: Value): Template =>
    sql.split(new RegExp(`(${PIECE.source})`, 'u')).flatMap((part, index): Template => {
      return index % 2 === 0 ? [part] : (dates.get(values.pieceOf(part) as Varying) ?? []);
    });
  const use = describeDates(
    [
      ...statements.map(({ sql, isAssignment, serverVariables }) => ({
        template: templateOf(sql),
        serverVariables,
        assignment: isAssignment ? { key: '', value: [] } : undefined,
      })),
      // A test of the day needs a window for each day, whatever the SQL shows.
      { template: inTests.flatMap((piece) => dates.get(piece) ?? []), serverVariables: false },
    ],
    options.edition ?? EDITION,
  );
  for (const { place, guard, failed } of walk.stops) {
    const status = refusingAt(describe(place), () => statusFor(guard, values));
    const stops = (occasion: Occasion): boolean =>
      refusingUnreadable(place, () => values.at(status, occasion) === TRUE);
    if (failed && !values.unknownIn(status) && values.samples.all.some(stops))
      reading.notes.set('where the script fails here, the window skips the SQL that follows.', place);
  }

  const texts = [
    written,
    ...Object.values(options.files ?? {}),
    ...(options.args ?? []),
    ...Object.values(options.vars ?? {}),
  ];
  return {
    ...use,
    usedNames: new Set(
      [...reading.bound.keys()].filter((name) => name === 'TZ' || texts.some((text) => text.includes(name))),
    ),
    warnings: reading.warnings(),
    render: (window) => {
      if (!window && use.usesDates)
        throw refusal(options.name, 'it has date placeholders, but no range was given. Add --from and --to.');
      const occasion = window ? values.samples.on(window) : values.samples.first;
      for (const { place, status } of walk.overruns) {
        if (refusingUnreadable(place, () => values.at(status, occasion)) === TRUE)
          throw refusal(
            describe(place),
            `this loop has too many rounds for ${occasion.window.from}. Use a shorter --window.`,
          );
      }
      return statements.map(({ sql, place, runs, opensCall, serverVariables }) => ({
        sql: refusingUnreadable(place, () => (values.at(runs, occasion) === TRUE ? values.at(sql, occasion) : '')),
        ...place,
        ...(serverVariables && { serverVariables }),
        ...(opensCall && { freshSession: true as const }),
      }));
    },
  };
}

/** The files that the script names and that `options.files` lacks. What is wrong with it is said when it is compiled. */
export function filesMissingFrom(written: string, options: ShellOptions): string[] {
  const missing = new Set<string>();
  unlessRefused(() => {
    const { reading, read } = prepare(written, options);
    unlessRefused(read);
    for (const name of reading.missingFiles) missing.add(name);
  });
  return [...missing];
}

function unlessRefused(action: () => void): void {
  try {
    action();
  } catch (error) {
    if (!(error instanceof BackfillError)) throw error;
  }
}

/** Reads the script once as it runs each night, to learn its clock and its formats, and sets up the real reading. */
function prepare(written: string, options: ShellOptions): Prepared {
  const { name, vars = {}, args = [], dateVars = [] } = options;
  const text = cleanText(written, name);
  const use = argumentUseOf(text);
  const readingAt = (lead: Lead): Reading => {
    const reading = new Reading(options, new Samples(ownWindows(options), lead), use.fedNames);
    for (const [key, value] of Object.entries(vars))
      reading.bound.set(
        key,
        refusingAt(name, () => reading.given(value)),
      );
    return reading;
  };
  const argumentsOf = (reading: Reading, withDates: boolean): Value[] => {
    const { values, bound } = reading;
    const given = args.map((arg) => refusingAt(name, () => reading.given(arg)));
    for (const [variable, position] of use.positions) {
      const value = bound.get(variable);
      if (value === undefined) continue;
      while (given.length < position) {
        const unset = String(given.length + 1);
        given.push(values.unknown(`$${unset}`, { unset, lacks: unset }));
      }
      given[position - 1] = value;
    }
    const firstDate = withDates ? -1 : given.findIndex((arg) => values.varyingIn(arg).length > 0);
    return firstDate < 0 ? given : given.slice(0, firstDate);
  };

  const trial = readingAt(NO_LEAD);
  const givenDates = [...trial.bound.values(), ...argumentsOf(trial, true)].flatMap((value) =>
    trial.values.varyingIn(value),
  );
  const nightlyArguments = argumentsOf(trial, false);
  // A given date would hide the default that the script falls back on.
  const datedVariables = [...trial.bound].filter(([, value]) => trial.values.varyingIn(value).length > 0);
  for (const [key] of datedVariables) trial.bound.delete(key);
  unlessRefused(() => trial.read(text, nightlyArguments));

  const { first } = trial.values.samples;
  const isStart = ({ start, end, instant }: Varying): boolean =>
    !!start && !end && instant?.(first) === instantOf(first.window.from);
  const ownLeads = new Map(
    datedVariables
      .filter(([, value]) => trial.values.varyingIn(value).some(isStart))
      .map(([key]) => [key, leadOf(clockPieceOf(trial, trial.clockValues.get(key)))]),
  );
  const isDateGiven = givenDates.length > 0;
  const given =
    [...ownLeads.values()].find(Boolean) ??
    (givenDates.every(isStart) ? refusingAt(name, () => leadOfArguments(trial, use.fedNames)) : undefined);
  const lead = given ?? (isDateGiven ? undefined : refusingAt(name, () => leadOfSql(trial)));

  const reading = readingAt(lead ?? NO_LEAD);
  // A date variable without a format keeps the one in which the script writes it.
  for (const { name: variable, format } of dateVars.map(parseDateVar)) {
    const [ownLead, value] = [ownLeads.get(variable), trial.clockValues.get(variable)];
    if (format !== undefined || !ownLead || !value || trial.values.unknownIn(value)) continue;
    const at = ({ window, zoneMs }: Occasion): string =>
      trial.values.at(value, { ...occasionOf(window, ownLead), zoneMs });
    const instant = ({ window }: Occasion): number => instantOf(window.from);
    const { place } = clockPieceOf(trial, value) as Varying;
    reading.bound.set(variable, reading.values.add({ kind: 'varying', place, at, instant, start: true, depth: 0 }));
  }
  const read = (): void => reading.read(text, argumentsOf(reading, true));
  return { reading, use, lead, isLeadGiven: given !== undefined, isDateGiven, read };
}

/** The ends of the run, and a window as long as its longest, so that a loop over the days is followed far enough. */
function ownWindows({ range, window = 'month' }: ShellOptions): DateRange[] {
  const lengths: Record<string, number> = { week: 7, month: 31, quarter: 92, year: 366 };
  const days = lengths[window.toLowerCase()] ?? (/d$/i.test(window) ? Number.parseInt(window, 10) : 1);
  const ends = range ? [range.from, range.to] : ['2024-03-01'];
  return [
    ...ends.map((end) => ({ from: end, to: end })),
    { from: '2024-01-01', to: addDays('2024-01-01', (days || 1) - 1) },
  ];
}

function guardedStatements(reading: Reading, { conf = {} }: ShellOptions): Guarded[] {
  const { values } = reading;
  return reading.calls.flatMap((call, callIndex) => {
    const place = describe(call.place);
    const runs = refusingAt(place, () => statusFor(call.guard, values));
    const unknown = values.unknownIn(runs);
    if (unknown) throw refusal(place, explain(unknown, 'the test of whether this call runs', place));
    return statementsOf(call, reading, conf).map((statement, index) => ({
      ...statement,
      runs,
      opensCall: index === 0 && callIndex > 0,
    }));
  });
}

function noSql({ reading, use }: Prepared, { name, args = [] }: ShellOptions): Error {
  const [stop] = reading.walk.stops;
  const takesArguments = use.fedNames.size > 0 || use.choices.length > 0 || stop !== undefined;
  if (reading.calls.length > 0 && !stop)
    return refusal(name, 'its calls of a client hold no SQL to run. Check the script.');
  if (!takesArguments)
    return refusal(name, 'the script never calls hive, beeline or spark-sql. Check that it is the right file.');
  return refusal(
    stop ? describe(stop.place) : name,
    `with ${args.length === 0 ? 'no' : 'these'} arguments the script ${stop ? 'ends here' : 'ends'} without running any SQL. ${adviceOn(use, args.length)}`,
  );
}

function checkClock(pieces: Varying[], { reading, lead, isLeadGiven, isDateGiven }: Prepared): void {
  const clocked = pieces.filter(({ clock }) => clock);
  const [first] = clocked;
  if (!first?.clock) return;
  if (!lead) throw clockRefusal(clocked, isDateGiven);
  if (isLeadGiven && !isDateGiven && new Set(clocked.map(({ clock }) => clock && describe(clock))).size === 1) return;
  const { window, clock } = reading.values.samples.first;
  const time = new Date(clock).toISOString().slice(0, 16).replace('T', ' ');
  reading.notes.set(
    `date is read as on the night that would have loaded each window: for ${window.from}, as at ${time}. To choose another date, use --date-var.`,
    first.clock,
  );
}

function checkKnowable(piece: Varying, { all, first }: Samples): void {
  const place = describe(piece.place);
  const changesWith = (differences: Partial<Occasion>): boolean =>
    all.slice(0, 12).some((occasion) => textOf(piece, varied(occasion, differences)) !== textOf(piece, occasion));
  if (changesWith({ lateMs: 61_000 })) {
    throw refusal(
      place,
      'the SQL uses the minute at which the script runs, which cannot be known. Use current_timestamp() in the SQL' +
        (piece.name ? `, or give a value with --var ${piece.name}=VALUE.` : '.'),
    );
  }
  if (changesWith({ zoneMs: 8 * HOUR_MS })) {
    throw refusal(
      place,
      "the SQL uses seconds since 1970, which depend on the time zone of the job's machine. Name it, as in --var TZ=Asia/Shanghai.",
    );
  }
  const breaksSql = (text: string): boolean => /[;\n]|--/.test(text) || text.split("'").length % 2 === 0;
  if ([first, ...all].some((occasion) => breaksSql(textOf(piece, occasion))))
    throw refusal(
      place,
      'the SQL that this builds changes its shape with the date. Keep the SQL fixed, and put the dates in variables.',
    );
}
