import { daysBetween } from '../../model/calendar/days';
import { describeEach } from '../../model/calendar/each';
import { dayOf, hourOfDay } from '../../model/calendar/hours';
import type { WindowSize } from '../../model/calendar/types';
import { isSubDaily, isWeekly } from '../../model/calendar/windows';
import type { RunRecord, WindowRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { type Canvas, MARKS } from './symbols';
import { oneLine, pad, plural, truncate, widthOf } from './typesetting';
import { countDone, groupBy, mostUrgentState, urgency, windowsByStep } from './window-states';

export const MONTH_NAMES = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const DAY_RULER = '1   5    10   15   20   25   30';
const LONGEST_STEP_NAME = 20;

/** A calendar's rows, and each window's place in its row. */
interface Layout {
  ruler: string;
  width: number;
  row(day: string): string;
  column(day: string): number;
}

const yearOf = (day: string): string => day.slice(0, 4);
const monthIndex = (day: string): number => Number(day.slice(5, 7)) - 1;
const dayIndex = (day: string): number => Number(day.slice(8, 10)) - 1;

const MONTHS: Layout = {
  ruler: MONTH_NAMES.join(' '),
  width: 47,
  row: yearOf,
  column: (day) => monthIndex(day) * 4 + 1,
};
const WEEKS: Layout = {
  ruler: 'Jan          Apr          Jul          Oct',
  width: 53,
  row: yearOf,
  column: (day) => Math.floor(daysBetween(`${yearOf(day)}-01-01`, day) / 7),
};
const DAYS: Layout = { ruler: DAY_RULER, width: 31, row: (day) => day.slice(0, 7), column: dayIndex };
const DAYS_IN_PAIRS_OF_MONTHS: Layout = {
  ruler: `${DAY_RULER}  ${DAY_RULER}`,
  width: 64,
  row: (day) => {
    const first = monthIndex(day) - (monthIndex(day) % 2);
    return `${yearOf(day)} ${MONTH_NAMES.slice(first, first + 2).join('/')}`;
  },
  column: (day) => (monthIndex(day) % 2) * 33 + dayIndex(day),
};
const HOURS: Layout = { ruler: '0     6     12    18   23', width: 25, row: dayOf, column: hourOfDay };

/** The most detailed first. */
function layoutsFor(size: WindowSize | null): Layout[] {
  if (isSubDaily(size)) return [HOURS, DAYS, DAYS_IN_PAIRS_OF_MONTHS];
  if (isWeekly(size)) return [WEEKS];
  return size === 'day' ? [DAYS, DAYS_IN_PAIRS_OF_MONTHS] : size === 'month' ? [MONTHS] : [];
}

function markOf(windows: WindowRecord[] | undefined, { paint }: Canvas): string {
  const state = windows && mostUrgentState(windows);
  return state ? paint(state, MARKS[state]) : ' ';
}

function chunks<Item>(items: Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));
}

function calendar(windows: WindowRecord[], layout: Layout, canvas: Canvas): string[] | undefined {
  const rows = [...groupBy(windows, (window) => layout.row(window.from ?? ''))];
  const margin = (rows[0]?.[0].length ?? 0) + 2;
  if (rows.length >= canvas.rows || margin + layout.width > canvas.columns) return undefined;
  const lines = rows.map(([label, row]) => {
    const places = groupBy(row, (window) => layout.column(window.from ?? ''));
    const marks = Array.from({ length: layout.width }, (_, column) => markOf(places.get(column), canvas));
    return (pad(label, margin) + marks.join('')).trimEnd();
  });
  return [' '.repeat(margin) + layout.ruler, ...lines];
}

/** Rows of marks, each led by its first date, for windows that no calendar has room for. */
function ribbon(windows: WindowRecord[], canvas: Canvas): string[] {
  const margin = windows[0]?.from ? windows[0].from.length + 2 : 0;
  const perRow = Math.max(1, canvas.columns - margin);
  const isExact = windows.length <= perRow * canvas.rows;
  const perMark = isExact ? 1 : Math.ceil(windows.length / (perRow * (canvas.rows - 1)));
  const lines = chunks(chunks(windows, perMark), perRow).map(
    (row) => pad(row[0]?.[0]?.from ?? '', margin) + row.map((cell) => markOf(cell, canvas)).join(''),
  );
  return isExact ? lines : [...lines, truncate(`${' '.repeat(margin)}each mark is ${perMark} windows`, canvas.columns)];
}

function stepGrid(windows: WindowRecord[], size: WindowSize | null, canvas: Canvas): string[] {
  const byValues = windows[0]?.each ? [...groupBy(windows, ({ each }) => describeEach(each))] : [];
  if (byValues.length > 1) return strips(byValues, canvas, 'value');
  for (const layout of windows[0]?.from ? layoutsFor(size) : []) {
    const lines = calendar(windows, layout, canvas);
    if (lines) return lines;
  }
  return ribbon(windows, canvas);
}

function fraction(windows: WindowRecord[]): string {
  return `${formatCount(countDone(windows))}/${formatCount(windows.length)}`;
}

/** One line for each step, or value of `--each`. Where even that is too many, those that need attention are shown. */
function strips(steps: [string, WindowRecord[]][], canvas: Canvas, noun = 'step'): string[] {
  const room = steps.length > canvas.rows ? canvas.rows - 1 : steps.length;
  const urgent = new Set(steps.toSorted(([, a], [, b]) => urgency(a) - urgency(b)).slice(0, room));
  const shown = steps.filter((step) => urgent.has(step));
  const widest = Math.max(0, ...shown.map(([name]) => widthOf(oneLine(name))));
  const nameWidth = Math.min(widest, LONGEST_STEP_NAME, Math.floor(canvas.columns / 3));
  const countWidth = Math.max(0, ...shown.map(([, windows]) => 2 * formatCount(windows.length).length + 1));
  const markRoom = canvas.columns - nameWidth - countWidth - 4;
  const lines = shown.map(([name, windows]) => {
    const label = `${pad(truncate(oneLine(name), nameWidth), nameWidth)}  ${fraction(windows).padStart(countWidth)}`;
    if (markRoom < 1) return truncate(label, canvas.columns);
    const cells = chunks(windows, Math.ceil(windows.length / markRoom));
    return `${label}  ${cells.map((cell) => markOf(cell, canvas)).join('')}`;
  });
  const hidden = steps.filter((step) => !urgent.has(step));
  if (hidden.length === 0) return lines;
  const rest = `and ${plural(hidden.length, `more ${noun}`)}: ${fraction(hidden.flatMap(([, windows]) => windows))} done`;
  return [...lines, truncate(rest, canvas.columns)];
}

/** Every step's windows, in as much detail as the canvas has room for. */
export function drawGrid(record: RunRecord, canvas: Canvas): string[] {
  const steps = [...windowsByStep(record)];
  if (canvas.rows < 1) return [];
  const isPipeline = steps.length > 1;
  const dated = steps.filter(([, windows]) => windows.length > 1).length;
  const rows = Math.floor((canvas.rows - (isPipeline ? steps.length : 0)) / Math.max(1, dated));
  if (rows < (isPipeline ? 3 : 2) || canvas.columns < 30) return strips(steps, canvas);
  return steps.flatMap((step) => {
    const [name, windows] = step;
    if (windows.length === 1) return strips([step], canvas);
    const size = record.steps.find((candidate) => candidate.name === name)?.window ?? null;
    if (!isPipeline) return stepGrid(windows, size, { ...canvas, rows });
    const grid = stepGrid(windows, size, { ...canvas, rows, columns: canvas.columns - 2 });
    return [truncate(`${oneLine(name)}  ${fraction(windows)}`, canvas.columns), ...grid.map((line) => `  ${line}`)];
  });
}
