import { eachDay, following } from '../model/calendar/days';
import { parseDateFormat } from '../model/calendar/format';
import { isHour } from '../model/calendar/hours';
import { eachHour, hasHours, wholeDays } from '../model/calendar/ranges';
import type { DateRange, Moment } from '../model/calendar/types';
import { BackfillError } from '../model/errors';
import { findColumn, listColumns } from './columns';
import { type Check, type Conversion, convertColumn, shownValue } from './conversions';
import type { Syntax, TargetColumn, TargetTable } from './database';
import type { ExportJob } from './export-job';
import type { ExportRun, StagedColumn } from './export-run';

/** Which rows are a window's own. Every row that `convert` lets in meets `ownRows`, so a retry finds it again. */
export interface WindowDates {
  /** A condition on the target. */
  ownRows: string;
  convert(column: StagedColumn): Conversion;
}

interface Window {
  syntax: Syntax;
  range: DateRange;
  target: TargetColumn;
  /** Each way of writing each of the window's days, or hours. */
  spellings: Map<string, Moment>;
}

export function findDateColumn(
  table: TargetTable,
  name: string,
  job: Pick<ExportJob, 'window' | 'hourColumn'>,
): TargetColumn {
  const column = findColumn(table, name);
  if (!column) {
    throw new BackfillError(
      'invalid-input',
      `${table.name} has no column ${name}. Set export.dateColumn to one of ${listColumns(table)}.`,
    );
  }
  if (!['date', 'timestamp', 'instant', 'text', 'exact'].includes(column.kind)) {
    throw new BackfillError(
      'invalid-input',
      `The column ${name} of ${table.name} is ${column.type}. Set export.dateColumn to a date, timestamp, text or integer column.`,
    );
  }
  if (column.kind === 'date' && job.window && hasHours(job.window) && job.hourColumn === undefined) {
    throw new BackfillError(
      'invalid-input',
      `The column ${name} of ${table.name} holds days, so each hour's window would delete the others' rows. Name the hour's column with export.hourColumn, or give the step window: day.`,
    );
  }
  return column;
}

/** Undefined where the whole table is replaced. */
export async function windowDates(run: ExportRun, columns: StagedColumn[]): Promise<WindowDates | undefined> {
  const { job, database, dateColumn: target } = run;
  if (!job.window || !target) return undefined;
  // No window of hours spans two days, so its day and its hours can be asked for apart.
  const range = job.hourColumn === undefined ? job.window : wholeDays(job.window);
  const window = { syntax: database.syntax, range, target, spellings: spell(range, job.dateFormat) };
  if (columns.some((column) => column.target === target && column.kind === 'instant')) return instants(window, run);
  if (target.kind === 'text') return texts(window);
  return target.kind === 'exact' ? integers(window) : times(window);
}

const compact = (moment: Moment): string => moment.replace(/[-T]/g, '');
/** Its start, as a database reads it. */
const asTime = (moment: Moment): string => (isHour(moment) ? `${moment.replace('T', ' ')}:00:00` : moment);

const DAY_FORMATS = ['yyyyMMdd', 'yyyy-MM-dd'];
const HOUR_FORMATS = ['yyyyMMddHH', 'yyyy-MM-dd HH', 'yyyy-MM-ddTHH', 'yyyy-MM-dd-HH', 'yyyy-MM-dd HH:00:00'];

function spell(range: DateRange, dateFormat: string): Map<string, Moment> {
  const [usual, momentsOf] = hasHours(range) ? [HOUR_FORMATS, eachHour] : [DAY_FORMATS, eachDay];
  const pairs = (moments: Moment[], formats: string[]): [string, Moment][] => {
    const writers = formats.map((format) => parseDateFormat(format).write);
    return moments.flatMap((moment) => writers.map((write): [string, Moment] => [write(moment), moment]));
  };
  // A format such as yyyyMM gives two days one spelling. With it, a window would delete its neighbour's rows.
  const days = eachDay({ from: '2023-01-01', to: '2024-12-31' });
  const hours = (): Moment[] => days.flatMap((day) => ['01', '11'].map((hour) => `${day}T${hour}`));
  const sample = pairs(hasHours(range) ? hours() : days, [...usual, dateFormat]);
  const meanings = new Map(sample);
  const isUnambiguous = sample.every(([text, moment]) => meanings.get(text) === moment);
  return new Map(pairs(momentsOf(range), isUnambiguous ? [...usual, dateFormat] : usual));
}

/** Text is stored as the query spells it, but the old rows may be spelt another way. */
function texts(window: Window): WindowDates {
  const { syntax, target, spellings } = window;
  const fits = (text: string): boolean => text.length <= (target.length ?? Infinity);
  return {
    ownRows: `${syntax.name(target.name)} IN (${list(syntax, spellings.keys())})`,
    convert: (column) =>
      guarded(
        window,
        column,
        isSpelling(window, column),
        convertColumn(
          syntax,
          column,
          respell(window, column, (text, day) => (fits(text) ? text : compact(day))),
        ),
      ),
  };
}

function integers(window: Window): WindowDates {
  const { syntax, target, spellings } = window;
  const asDigits = (text: string, day: Moment): string => (/^\d+$/.test(text) ? text : compact(day));
  const numbers = new Set([...spellings].map(([text, day]) => asDigits(text, day)));
  return {
    ownRows: `${syntax.name(target.name)} IN (${[...numbers].join(', ')})`,
    convert: (column) =>
      guarded(window, column, isSpelling(window, column), {
        value: syntax.convert(respell(window, column, asDigits), target),
        checks: [],
      }),
  };
}

function times(window: Window): WindowDates {
  const { syntax, target, range } = window;
  const name = syntax.name(target.name);
  return {
    ownRows: `${name} >= '${asTime(range.from)}' AND ${name} < '${asTime(following(range.to))}'`,
    convert(column) {
      const isDay = isSpelling(window, column);
      const starts = hasHours(range)
        ? eachHour(range).flatMap((hour) => [hour, hour.replace('T', ' ')])
        : eachDay(range);
      const isTimeOfDay = `left(${column.name}, ${range.from.length}) IN (${list(syntax, starts)})`;
      const text = respell(window, column, (text, day) => (text === compact(day) && !isHour(day) ? text : asTime(day)));
      const { value, checks } = convertColumn(syntax, column, text);
      const inside = `CASE WHEN ${isDay} THEN true ELSE ${isTimeOfDay} END`;
      // A bare day always fits, which spares most rows the slow checks of a time.
      const timeChecks = checks.map((check) => ({ ...check, condition: `NOT (${isDay}) AND ${check.condition}` }));
      return guarded(window, column, inside, { value, checks: timeChecks });
    },
  };
}

/** A moment belongs to the day on which Spark's session sees it, as in the query's own WHERE. */
async function instants(window: Window, { session, signal }: ExportRun): Promise<WindowDates> {
  const { syntax, target, range } = window;
  const bounds = [range.from, following(range.to)].map((day) => `unix_micros(CAST('${asTime(day)}' AS TIMESTAMP))`);
  const { rows } = await session.query(`SELECT ${bounds.join(', ')}`, { signal });
  const [start, end] = [`'${rows[0]?.[0]}'`, `'${rows[0]?.[1]}'`];
  const between = (value: string, convert: (text: string) => string): string =>
    `${value} >= ${convert(start)} AND ${value} < ${convert(end)}`;
  return {
    ownRows: between(syntax.name(target.name), syntax.instantFromMicros),
    convert: (column) =>
      guarded(window, column, between(syntax.bigint(column.name), syntax.bigint), convertColumn(syntax, column)),
  };
}

function guarded(
  { syntax, range, target }: Window,
  column: StagedColumn,
  inside: string,
  rest: Conversion,
): Conversion {
  const guard: Check = {
    condition: `(${inside}) IS NOT TRUE`,
    shown: shownValue(syntax, column),
    explain: (found) =>
      hasHours(range)
        ? `The query gave a row whose ${target.name} is ${found}, which is not an hour from ${range.from} to ${range.to}, so nothing was exported. Filter the query by the window's hours, and spell them yyyyMMddHH or yyyy-MM-dd HH; for an hour in a column of its own, set export.hourColumn.`
        : `The query gave a row whose ${target.name} is ${found}, which is not a day from ${range.from} to ${range.to}, so nothing was exported. Filter the query by the window's dates, and spell them yyyyMMdd or yyyy-MM-dd.`,
  };
  return { value: rest.value, checks: [guard, ...rest.checks] };
}

/** MySQL ignores trailing spaces in the staging table's comparisons, but may not in the target's. */
function isSpelling({ syntax, spellings }: Window, { name }: StagedColumn): string {
  return `${name} IN (${list(syntax, spellings.keys())}) AND ${name} NOT LIKE '% '`;
}

function respell(
  { syntax, spellings }: Window,
  { name }: StagedColumn,
  to: (text: string, day: Moment) => string,
): string {
  const changes = [...spellings]
    .filter(([text, day]) => to(text, day) !== text)
    .map(([text, day]) => `WHEN ${syntax.literal(text)} THEN ${syntax.literal(to(text, day))}`);
  return changes.length === 0 ? name : `(CASE ${name} ${changes.join(' ')} ELSE ${name} END)`;
}

function list(syntax: Syntax, texts: Iterable<string>): string {
  return [...texts].map(syntax.literal).join(', ');
}
