import { addDays, eachDay, startOfMonth } from '../../model/calendar/days';
import { dayOf } from '../../model/calendar/hours';
import { mergeRanges } from '../../model/calendar/ranges';
import type { Day } from '../../model/calendar/types';
import type { RunRecord, TableRecord } from '../../model/record/types';
import { groupBy } from '../view/window-states';
import { median } from './attempts';

/** All of a table's partitions for one day, or one month. */
export interface PartitionDay {
  date: Day;
  files: number;
  bytes: number;
  /** `unlisted` takes the place of `gap` where the record's list is cut, and says nothing about the table. */
  finding?: 'gap' | 'unlisted' | 'small' | 'large';
  /** The median size of the days around it. */
  usualBytes?: number;
}

export interface PartitionCalendar {
  unit: 'day' | 'month';
  days: PartitionDay[];
}

export const UNUSUAL_FACTOR = 3;
/** A day is compared with its neighbours, not the whole table, so that steady growth is not unusual. */
const NEIGHBOURS_EACH_SIDE = 7;
const FEWEST_TO_COMPARE = 5;

function isDay(text: unknown): text is Day {
  return typeof text === 'string' && /^[1-8]\d{3}-\d\d-\d\d$/.test(text) && Number.isFinite(Date.parse(text));
}

function judged(day: PartitionDay, index: number, days: PartitionDay[]): PartitionDay {
  const around = days.slice(Math.max(0, index - NEIGHBOURS_EACH_SIDE), index + NEIGHBOURS_EACH_SIDE + 1);
  const usualBytes = median(around.map(({ bytes }) => bytes));
  if (!usualBytes || around.length < FEWEST_TO_COMPARE) return day;
  if (day.bytes * UNUSUAL_FACTOR < usualBytes) return { ...day, usualBytes, finding: 'small' };
  if (day.bytes > usualBytes * UNUSUAL_FACTOR) return { ...day, usualBytes, finding: 'large' };
  return day;
}

/** The dates that the run's windows reach, where they leave some out: a date that nobody chose is no gap. */
function coveredDates({ type, windows }: RunRecord, unit: PartitionCalendar['unit']): Set<Day> | undefined {
  const ranges = mergeRanges(
    windows.flatMap(({ from, to }) => (from && to && isDay(dayOf(from)) && isDay(dayOf(to)) ? [{ from, to }] : [])),
  );
  if (type === 'compact' || ranges.length < 2) return undefined;
  return new Set(ranges.flatMap(eachDay).map((day) => (unit === 'month' ? startOfMonth(day) : day)));
}

/** Every day of the run's range with what the table holds for it. Undefined if its partitions have no dates. */
export function partitionCalendar(record: RunRecord, table: TableRecord): PartitionCalendar | undefined {
  const dated = table.partitions.filter(({ date }) => isDay(date));
  const listed = [...groupBy(dated, ({ date }) => date ?? '')]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([date, partitions]) => ({
      date,
      files: partitions.reduce((sum, { files }) => sum + files, 0),
      bytes: partitions.reduce((sum, { bytes }) => sum + bytes, 0),
    }));
  if (listed.length === 0) return undefined;
  // A lone partition on the first of a month may be either; its name tells, by spelling out the day or not.
  const namesDay = listed.length === 1 && /\d{4}\D?\d\d\D?01|=0?1$/.test(dated[0]?.name ?? '');
  const unit = listed.every(({ date }) => date.endsWith('-01')) && !namesDay ? 'month' : 'day';
  // In a cut list a day may lack some of its partitions, so its size proves nothing.
  const known = new Map((table.partitionsCut ? listed : listed.map(judged)).map((day) => [day.date, day]));
  const bounds = [
    ...known.keys(),
    ...[record.from, record.to].map((bound) => bound && dayOf(bound)).filter(isDay),
  ].sort();
  const [first = '', last = ''] = [bounds[0], bounds.at(-1)];
  const days: PartitionDay[] = [];
  const covered = coveredDates(record, unit);
  for (let date = unit === 'month' ? startOfMonth(first) : first; date <= last; date = addDays(date, 1)) {
    if (unit === 'month' && !date.endsWith('-01')) continue;
    if (!known.has(date) && covered && !covered.has(date)) continue;
    const day = known.get(date) ?? { date, files: 0, bytes: 0, finding: table.partitionsCut ? 'unlisted' : 'gap' };
    days.push(day.files === 0 && !table.partitionsCut ? { ...day, finding: 'gap' } : day);
  }
  return { unit, days };
}
