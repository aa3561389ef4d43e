import { clockIn, hoursAt } from '../model/calendar/between';
import { addDays, addMonths } from '../model/calendar/days';
import { addHours } from '../model/calendar/hours';
import { plainRange } from '../model/calendar/ranges';
import type { DateRange } from '../model/calendar/types';
import { BackfillError } from '../model/errors';
import { TIME_ZONE } from '../model/input/defaults';
import { createJob, optionsOf, parseInput, rangeOf, stepsOf } from '../model/input/job';
import type { Job } from '../model/input/job-types';
import type { BackfillInput, RunOptions } from '../model/input/schema';
import { parseShift } from '../model/input/units';
import { layOver } from './resolve';

export interface Surroundings {
  /** From the configuration. */
  defaults?: RunOptions;
  /** From the warehouse's URL. */
  vars?: Record<string, string>;
  /** When the run is due, for a relative range. */
  dueAt: Date;
}

/** Fixes the SQL, dates and options of a new run, from an input whose files have been read. */
export function freezeJob(given: BackfillInput, { defaults = {}, vars = {}, dueAt }: Surroundings): Job {
  // Only the variables that the SQL names: the others have no business in Temporal's history.
  const text = JSON.stringify(given);
  const named = Object.entries(vars).filter(([name]) => text.includes(`${name}}`) || text.includes(`params.${name}`));
  const input = parseInput(
    layOver(named.length > 0 ? layOver(defaults, { vars: Object.fromEntries(named) }) : defaults, given),
  );
  const range = input.last === undefined ? rangeOf(input) : lastSpan(input.last, dueAt, input.timeZone);
  const job = createJob(stepsOf(input), range, optionsOf(input));
  if (job.options.between) hoursAt(job.options.between, dueAt.getTime());
  return input.progress ? { ...job, edition: input.edition } : job;
}

/** The span that ends the day, or the hour, before `dueAt`, as the calendar stands in that zone. */
function lastSpan(span: string | number, dueAt: Date, timeZone = TIME_ZONE): DateRange {
  const { days = 0, months = 0, hours = 0 } = parseShift(span) ?? {};
  if (days + months + hours === 0)
    throw new BackfillError('invalid-input', `--last ${span} holds no day. Give a span such as 3d.`);
  const clock = clockIn(timeZone, { year: 'numeric', month: '2-digit', day: '2-digit', hour: '2-digit' });
  const parts = clock.formatToParts(dueAt);
  const field = (name: string): string | undefined => parts.find(({ type }) => type === name)?.value;
  const today = ['year', 'month', 'day'].map(field).join('-');
  const now = `${today}T${field('hour')}`;
  if (hours > 0) return plainRange({ from: addHours(now, -hours), to: addHours(now, -1) });
  return { from: addDays(addMonths(today, -months), -days), to: addDays(today, -1) };
}
