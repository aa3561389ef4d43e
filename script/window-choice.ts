import type { WindowSize } from '../model/calendar/types';
import { hoursIn, isSubDaily, isWeekly } from '../model/calendar/windows';
import { isHourly } from './hourly';
import type { StatementTemplate } from './statement-template';
import { isDate } from './template';
import { forwardReachOf, type WindowDate } from './window-date';

const FINEST_FIRST = ['hour', 'day', 'week', 'month', 'quarter', 'year'] as const;
type Period = (typeof FINEST_FIRST)[number];

/** What a script's placeholders say about the windows that it needs. */
export interface DateUse {
  usesDates: boolean;
  defaultWindow: Period;
  /** Its SQL is the same for every day of such a period: `month` for a script whose dates are all `yyyyMM`. */
  shows: Period;
  /** Whether it selects or writes one hour. Undefined where no date shows a time, so that hours cannot be told apart. */
  hourly?: ReturnType<typeof isHourly>;
  /** It names one bound of a window only, so a long window would load just one of its days. */
  singleDate: boolean;
  /** The most days by which a placeholder reaches past its window. */
  forwardDays: number;
}

export interface WindowChoice {
  /** Null for a script without dates, which runs once. */
  size: WindowSize | null;
  warning?: string;
}

export function describeDates(statements: StatementTemplate[], edition: number): DateUse {
  const datesIn = (some: StatementTemplate[]): WindowDate[] => some.flatMap(({ template }) => template.filter(isDate));
  const boundsIn = (some: StatementTemplate[]): WindowDate[] => datesIn(some).filter(({ anchor }) => anchor !== 'id');

  // A date that is only put into a variable or a job's name selects no rows. Where it is used, it counts there.
  const sql = statements.filter(({ assignment }) => !assignment);
  const inSql = boundsIn(sql);
  const bounds = inSql.length > 0 ? inSql : boundsIn(statements);
  const singleDate = new Set(bounds.map(({ anchor }) => anchor === 'start')).size === 1;
  const shows = periodShown(bounds);
  const dayOrMonth = singleDate && (shows === 'day' || shows === 'week') ? 'day' : 'month';
  const showsTime = edition > 1 && datesIn(statements).some(({ format }) => format.time);
  const hourly = showsTime ? isHourly(sql.map(({ template }) => template)) : undefined;

  return {
    usesDates: datesIn(statements).length > 0,
    singleDate,
    shows,
    hourly,
    defaultWindow: hourly === 'yes' ? 'hour' : edition === 1 || shows === 'day' ? dayOrMonth : shows,
    forwardDays: bounds.reduce((most, bound) => Math.max(most, forwardReachOf(bound)), 0),
  };
}

function periodShown(bounds: WindowDate[]): Period {
  const shown = FINEST_FIRST.filter(
    (period) => period !== 'hour' && bounds.some(({ format }) => format.unit === period),
  );
  // A month can turn in the middle of a week.
  return shown[0] === 'week' && (shown[1] === 'month' || shown[1] === 'quarter') ? 'day' : (shown[0] ?? 'day');
}

/** Of a step's scripts, the one that needs the shortest windows: in longer ones it would skip dates. */
export function mostDemanding<Use extends DateUse>(scripts: Use[], edition: number): Use | undefined {
  const rank = ({ defaultWindow, singleDate }: DateUse): number =>
    (edition === 1 ? 0 : FINEST_FIRST.indexOf(defaultWindow) * 2) + Number(!singleDate);
  return scripts.toSorted((a, b) => rank(a) - rank(b))[0];
}

export function chooseWindow(script: DateUse, explicit: WindowSize | undefined): WindowChoice {
  if (!script.usesDates) return { size: null };
  const unit = script.defaultWindow;
  const size = explicit ?? unit;
  if (explicit === undefined && script.hourly === 'perhaps') {
    return {
      size,
      warning: `The script shows a time of day, but is not plainly hourly, so it runs by ${size} and that time is midnight. If it is hourly, add --window hour; --window ${size} says that it is not.`,
    };
  }
  if (unit === 'hour' && !isSubDaily(size)) {
    return {
      size,
      warning: `The script selects or writes an hour, and with --window ${size} that hour is always midnight. To load every hour, leave --window out.`,
    };
  }
  if (!script.singleDate || size === unit || (isSubDaily(size) && unit !== 'hour')) return { size };

  const effect =
    mostDaysOf(size) > (unit === 'month' && /^\d/.test(size) ? 28 : mostDaysOf(unit))
      ? `each window loads one ${unit} and skips its others. That suits snapshots; to load every ${unit}`
      : `windows in the same ${unit} all do the same work. To do each ${unit} once`;
  return {
    size,
    warning: `The script names only one ${unit === 'day' ? 'date' : unit}, so with --window ${size} ${effect}, leave --window out.`,
  };
}

function mostDaysOf(size: WindowSize): number {
  if (isSubDaily(size)) return (hoursIn(size) as number) / 24;
  const days: Record<string, number> = { day: 1, month: 31, quarter: 92, year: 366 };
  return isWeekly(size) ? 7 : (days[size] ?? Number.parseInt(size, 10));
}
