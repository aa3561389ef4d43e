// A Jinja template's SQL for any window. Dates stay open wherever the template only passes them on, so most templates
// are worked out once. One that looks at a date is worked out again for each answer that it can get.
import { daysBetween } from '../../model/calendar/days';
import { hoursBetween, isHour } from '../../model/calendar/hours';
import type { DateRange } from '../../model/calendar/types';
import { BackfillError, messageOf } from '../../model/errors';
import { nearest } from '../../model/suggest';
import { Placeholders } from '../placeholders';
import { type Reading, readSql, type SqlOptions } from '../read-sql';
import { excerpt, type Locate, refusal } from '../refusal';
import { describeUnbound, isDateUse, type Unbound } from '../unbound';
import { type WindowDate, writeDate } from '../window-date';
import { VARIABLES } from './airflow-context';
import { DAY, DateTime, Delta, HOUR } from './date-time';
import { type Chunk, Evaluator } from './evaluator';
import type { Node } from './library';
import { MarkTable } from './marks-table';
import { parseTemplate } from './parse';
import type { Piece } from './tags';
import { shortName } from './variables';

/** How many outputs are remembered. Beyond that, work is done again. */
const MOST_KEPT = 5000;

export interface Output {
  /** The same for outputs that took the same way through the template. */
  shape: string;
  /** Its statements, with the lines of the file. */
  read(): Reading;
}

export class JinjaTemplate {
  /** The dates that it has looked at so far. */
  readonly inspected = new Set<WindowDate>();
  /** It has asked how long its window is. */
  asksLength = false;
  private readonly program: Node;
  private readonly marks = new MarkTable();
  private readonly used = new Set<string>();
  private readonly byAnswers = new Map<string, Output>();
  private readonly byText = new Map<string, Output>();

  constructor(
    private readonly pieces: Piece[],
    private readonly options: SqlOptions,
    private readonly locate: Locate,
  ) {
    this.program = parseTemplate(pieces, locate);
  }

  get usedNames(): ReadonlySet<string> {
    return this.used;
  }

  outputFor(window: DateRange): Output {
    // The output follows from the answers to all that the template has ever asked.
    const answers = (): string =>
      [
        ...[...this.inspected].map((date) => writeDate(date, window)),
        this.asksLength && JSON.stringify(lengthOf(window)),
      ].join();
    const remembered = this.inspected.size <= 100 ? this.byAnswers.get(answers()) : undefined;
    if (remembered) return remembered;
    const output = this.outputOf(this.evaluate(window));
    if (this.inspected.size <= 100) keep(this.byAnswers, answers(), output);
    return output;
  }

  private evaluate(window: DateRange): Chunk[] {
    const { options, marks } = this;
    const vars = { ...options.conf, ...options.vars };
    const placeholders = new Placeholders(options, []);
    const evaluator = new Evaluator({
      marks,
      vars,
      expand: (name) => placeholders.resolve({ form: 'pasted', name, text: name, start: 0, end: 0 }),
      holdsAny: (holder) =>
        Object.keys(vars).some((name) => name.startsWith(`${holder}.`) || this.namesInConf().has(name)),
      write: (date) => {
        if (!this.inspected.has(date)) this.byAnswers.clear();
        this.inspected.add(date);
        return writeDate(date, window);
      },
      previous: () => {
        if (!this.asksLength) this.byAnswers.clear();
        this.asksLength = true;
        return DateTime.at('start').plus(lengthOf(window).times(-1));
      },
    });
    try {
      evaluator.evaluate(this.program, evaluator.global);
    } catch (error) {
      const problem =
        error instanceof BackfillError ? error.message : `Jinja cannot work this out: ${excerpt(messageOf(error))}.`;
      if (evaluator.missing.length === 0) throw refusal(this.locate(evaluator.line), problem);
    }
    if (evaluator.missing.length > 0) throw this.refuseMissing(evaluator, Object.keys(vars));
    for (const name of placeholders.used) this.used.add(name);
    return evaluator.chunks;
  }

  private namesInConf(): Set<string | undefined> {
    const tags = this.pieces.filter(({ kind }) => kind !== 'text');
    return new Set(
      tags.flatMap(({ body }) => [...body.matchAll(/\bconf(?:\.get\(|\[|\.)\s*['"]?(\w+)/g)].map(([, name]) => name)),
    );
  }

  private refuseMissing({ missing, chunks }: Evaluator, given: string[]): BackfillError {
    const textOf = (from: number, to: number): string =>
      chunks
        .slice(Math.max(0, from), to)
        .map(({ text }) => text)
        .join('');
    const uses = missing.slice(0, 500).map(
      ({ name, line, chunk }): Unbound => ({
        name: shortName(name),
        written: `{{ ${name} }}`,
        place: this.locate(line),
        before: textOf(chunk - 1, chunk).slice(-80),
        after: textOf(chunk + 1, chunk + 2).slice(0, 40),
      }),
    );
    const [first] = uses as [Unbound];
    const guess = nearest(first.name.slice(0, 100), [...VARIABLES.keys(), ...given.slice(0, 100)]);
    const call = missing.find(({ isCall }) => isCall);
    const note = call
      ? ` ${excerpt(call.name)}() is not Airflow's own: give its result as below, or define it here with {% macro %}.`
      : guess.edits <= Math.min(2, first.name.length / 4) || (guess.edits <= 1 && !isDateUse(first))
        ? ` The nearest known name is {{ ${excerpt(guess.name)} }}.`
        : '';
    return refusal(first.place, describeUnbound(uses, note));
  }

  private outputOf(chunks: Chunk[]): Output {
    const text = chunks.map((chunk) => chunk.text).join('');
    const shape = chunks
      .map((chunk) => `${chunk.line}${';'.repeat(chunk.text.split(';').length - 1)}${chunk.text ? ',' : '.'}`)
      .join('');
    let reading: Reading | undefined;
    const read = (): Reading => {
      reading ??= this.read(text, sourceLines(chunks));
      return reading;
    };
    return this.byText.get(shape + text) ?? keep(this.byText, shape + text, { shape, read });
  }

  private read(text: string, lines: number[]): Reading {
    const lineOf = (line: number): number => lines[line - 1] ?? lines.at(-1) ?? 1;
    const reading = readSql(text, { ...this.options, fills: this.marks.fills }, (line) => this.locate(lineOf(line)));
    for (const name of reading.usedNames) this.used.add(name);
    return {
      ...reading,
      statements: reading.statements.map((statement) => ({ ...statement, line: lineOf(statement.line) })),
    };
  }
}

function keep(outputs: Map<string, Output>, key: string, output: Output): Output {
  if (outputs.size >= Math.min(MOST_KEPT, 20_000_000 / key.length)) outputs.clear();
  outputs.set(key, output);
  return output;
}

/** For each line of the output, the line of the file that its first word came from. */
function sourceLines(chunks: Chunk[]): number[] {
  const lines: number[] = [];
  let isBlank = true;
  for (const { text, line, computed } of chunks) {
    text.split('\n').forEach((part, index) => {
      if (index === 0 && !isBlank) return;
      lines[index === 0 ? Math.max(0, lines.length - 1) : lines.length] = computed ? line : line + index;
      isBlank = part.trim() === '';
    });
  }
  return lines;
}

function lengthOf({ from, to }: DateRange): Delta {
  if (isHour(from)) return new Delta((hoursBetween(from, to) + 1) * HOUR);
  const days = daysBetween(from, to) + 1;
  const months = Math.round(days / 30.4);
  return from.endsWith('-01') && days >= 28 && new Date(Date.parse(to) + DAY).getUTCDate() === 1
    ? new Delta(0, months)
    : new Delta(days * DAY);
}
