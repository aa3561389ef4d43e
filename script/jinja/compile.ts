import { eachHour, overlaps, wholeDays } from '../../model/calendar/ranges';
import type { DateRange, WindowSize } from '../../model/calendar/types';
import { splitRange } from '../../model/calendar/windows';
import { LIMITS } from '../../model/input/defaults';
import type { Reading, SqlOptions } from '../read-sql';
import { type Locate, refusal } from '../refusal';
import type { StatementTemplate } from '../statement-template';
import type { WindowDate } from '../window-date';
import { JinjaTemplate } from './jinja-template';
import type { Piece } from './tags';

export interface JinjaOptions extends SqlOptions {
  /** The run's dates and its `--window`, so that every branch that a window takes is known from the start. */
  range?: DateRange | null;
  window?: WindowSize;
}

type Statements = Reading['statements'];

export interface Compiled extends Reading {
  /** The dates that decide between branches, as statements that filter on them. */
  conditions: StatementTemplate[];
  /** As many for every window. One that the window does not run has an empty template. */
  statementsFor(window: DateRange | null): Statements;
}

const ANY_DAY = { from: '2024-01-01', to: '2024-01-01' };
/** Every window compiles its step anew, and must not go through the whole range again. */
const recent = new Map<string, Compiled>();

export function compileJinja(pieces: Piece[], options: JinjaOptions, locate: Locate): Compiled {
  const key = JSON.stringify([options, [...(options.widgets ?? [])], pieces.map(({ written }) => written)]);
  const compiled = recent.get(key) ?? compile(new JinjaTemplate(pieces, options, locate), options);
  recent.delete(key);
  recent.set(key, compiled);
  if (recent.size > 64) recent.delete(recent.keys().next().value as string);
  return compiled;
}

function compile(template: JinjaTemplate, { range, window: size, name }: JinjaOptions): Compiled {
  const readings = new Map<string, Reading>();
  const slots: number[] = [];
  for (const window of windowsToTry(template, range ?? ANY_DAY, size)) {
    const { shape, read } = template.outputFor(window);
    if (readings.has(shape)) continue;
    readings.set(shape, read());
    makeRoom(slots, read().statements);
  }

  const placed = new WeakMap<Reading, Statements>();
  const all = [...readings.values()];
  return {
    statements: all.flatMap(({ statements }) => statements),
    leftMarks: all.flatMap(({ leftMarks }) => leftMarks),
    usedNames: template.usedNames,
    conditions: [...template.inspected].map(conditionOn),
    statementsFor: (window) => {
      const reading = template.outputFor(window ?? ANY_DAY).read();
      const statements = placed.get(reading) ?? place(slots, reading.statements);
      const isShort = statements.filter(({ template }) => template.length > 0).length < reading.statements.length;
      // A window outside the run is only ever asked for as a sample.
      if (isShort && window && range && overlaps(window, range))
        throw refusal(
          name,
          `the window from ${window.from} has statements that no day or month of the run has. Give --window.`,
        );
      placed.set(reading, statements);
      return statements;
    },
  };
}

/** Goes on only as far as the template turns out to look at its dates. */
function* windowsToTry(template: JinjaTemplate, range: DateRange, size: WindowSize | undefined): Generator<DateRange> {
  const days = wholeDays(range);
  const looksAt = (test: (date: WindowDate) => unknown): boolean => [...template.inspected].some(test);
  const hasHours = size !== undefined && /^(?:hour|\d+h)$/.test(size);
  const chosen = () => splitRange(hasHours ? range : days, size ?? 'day').slice(0, LIMITS.windows);
  yield size ? (chosen()[0] as DateRange) : { from: days.from, to: days.from };
  if (template.inspected.size === 0 && !template.asksLength) return;
  yield* chosen();
  if (size) return;
  if (template.asksLength || looksAt(({ anchor }) => anchor !== 'start')) yield* splitRange(days, 'month');
  if (looksAt(({ format }) => format.time === 'label'))
    for (const hour of eachHour(range).slice(0, LIMITS.windows)) yield { from: hour, to: hour };
}

/** Only a test of the hour itself makes a job hourly; comparing whole timestamps does not. */
function conditionOn(date: WindowDate): StatementTemplate {
  const tested = date.format.time === 'timestamp' ? { ...date, format: { ...date.format, time: undefined } } : date;
  return { template: ["SELECT 1 WHERE tested = '", tested, "'"], serverVariables: false };
}

/** A slot is a line on which a statement starts. Adds those that these statements need, keeping all in order. */
function makeRoom(slots: number[], statements: Statements): void {
  let at = 0;
  for (const { line } of statements) {
    const found = slots.indexOf(line, at);
    if (found < 0) while ((slots[at] ?? line) < line) at++;
    if (found < 0) slots.splice(at, 0, line);
    at = Math.max(found, at) + 1;
  }
}

function place(slots: number[], statements: Statements): Statements {
  let next = 0;
  return slots.map((line) =>
    statements[next]?.line === line
      ? (statements[next++] as Statements[number])
      : { template: [], serverVariables: false, line },
  );
}
