import { daysBetween } from '../../model/calendar/days';
import { wholeDays } from '../../model/calendar/ranges';
import type { DateRange } from '../../model/calendar/types';
import { withoutMarks } from '../../script/stencil';
import { type Access, type How, positionsOf, writes } from './access';
import type { Footprint } from './footprint';
import { ALL_TIME, type Box } from './region';

const VERBS: Partial<Record<How, string>> = {
  ensure: 'creates if missing',
  define: 'redefines',
  replace: 'replaces',
  append: 'appends',
  change: 'changes',
};
const MOST_BOXES = 4;

/** What a step reads and writes, in words. Dates are told relative to its middle window. */
export function explainFootprint({ accesses, outline }: Footprint): { reads: string[]; writes: string[] } {
  const describe = (access: Access): string[] => {
    const positions = positionsOf(access);
    const position = positions[positions.length >> 1];
    if (position === undefined || access.how === 'lookup') return [];
    if (access.name === '') return ['anything: the statement is not understood'];
    const boxes = [
      ...new Set(access.region(position).map((box) => describeBox(box, outline.windows[position] ?? null))),
    ];
    const where =
      [...boxes.slice(0, MOST_BOXES), ...(boxes.length > MOST_BOXES ? ['more'] : [])].join(' and ') || 'nothing';
    const how = access.at.effect.kind === 'metadata' ? 'metadata' : VERBS[access.how];
    return [`${withoutMarks(access.name)}: ${withoutMarks(where)}${how ? ` (${how})` : ''}`];
  };
  const linesOf = (some: Access[]): string[] => [...new Set(some.flatMap(describe))];
  return { reads: linesOf(accesses.filter((access) => !writes(access))), writes: linesOf(accesses.filter(writes)) };
}

function describeBox({ dates, values }: Box, window: DateRange | null): string {
  const listed = Object.entries(values).map(
    ([column, own]) => `${column}=${own.slice(0, MOST_BOXES).join('|')}${own.length > MOST_BOXES ? '|…' : ''}`,
  );
  const isAllTime = dates.from === ALL_TIME.from && dates.to === ALL_TIME.to;
  return [...(isAllTime ? [] : [describeDates(dates, window)]), ...listed].join(', ') || 'all of it';
}

function describeDates(dates: DateRange, window: DateRange | null): string {
  if (window && dates.from === window.from && dates.to === window.to) return 'its window';
  const days = window && wholeDays(window);
  const dayOf = (date: string): string => {
    const day = date.slice(0, 10);
    if (!days || Math.abs(Number(day.slice(0, 4)) - Number(days.from.slice(0, 4))) > 2) return day;
    const [anchor, distance] =
      day < days.to ? ['start', daysBetween(days.from, day)] : ['end', daysBetween(days.to, day)];
    return `${days.from === days.to ? 'day' : anchor}${distance === 0 ? '' : `${distance > 0 ? '+' : ''}${distance}d`}`;
  };
  if (dates.from === ALL_TIME.from) return `up to ${dayOf(dates.to)}`;
  if (dates.to === ALL_TIME.to && dates.from !== dates.to) return `from ${dayOf(dates.from)} on`;
  return [...new Set([dayOf(dates.from), dayOf(dates.to)])].join(' to ');
}
