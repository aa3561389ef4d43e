import { DATE_NAMES } from './date-names';
import { bareNamesOf, bracedNamesOf, expandStatement, placeMarks } from './expand';
import { findForeignMarks } from './foreign-marks';
import type { Token } from './lexer';
import { type LooseMark, sortLooseMarks, withLooseMarks } from './loose-marks';
import type { Mark } from './marks';
import { checkIsSql } from './not-sql';
import { type PlaceholderOptions, Placeholders, UnknownName } from './placeholders';
import { type Locate, refusal, refusingAt } from './refusal';
import { readSource } from './source';
import { splitStatements } from './split';
import { finishStatement, type StatementTemplate } from './statement-template';
import type { Template } from './template';
import { canBeFilled, datesInUsage, describeUnbound, flagsFor, isDateUse, surroundings, type Unbound } from './unbound';

export interface SqlOptions extends PlaceholderOptions {
  /** A notebook's widgets, with their defaults. */
  widgets?: Map<string, string>;
}

export interface Reading {
  /** `line` counts in the text that was read. */
  statements: (StatementTemplate & { line: number })[];
  usedNames: ReadonlySet<string>;
  /** Likely marks that stay as they are, and dates that keep a widget's default. */
  leftMarks: Unbound[];
}

/** Splits SQL into statements and fills in its variables. The dates are left for a window. */
export function readSql(written: string, options: SqlOptions, locate: Locate): Reading {
  const { vars, conf, widgets } = options;
  const firstEdition = options.edition === 1;
  const given = new Set(Object.keys({ ...conf, ...vars }));
  // `DEFAULT "$name"` only hands on what the job is given.
  const defaults = new Map(
    [...(widgets ?? [])].filter(
      ([name, value]) => !given.has(name) && !DATE_NAMES.includes(name) && value !== `$${name}`,
    ),
  );
  const source = readSource(written, locate, firstEdition ? undefined : new Set([...given, ...defaults.keys()]));
  const { text } = source;
  const tokensByStatement = splitStatements(source.tokens, locate);
  const own = placeMarks(source, tokensByStatement).flat();
  const { filled, left } = sortLooseMarks(text, source.looseMarks, tokensByStatement, {
    given,
    widgets: widgets && new Set(widgets.keys()),
    braced: bracedNamesOf(own),
  });
  const marks = placeMarks({ ...source, marks: withLooseMarks(source.marks, filled) }, tokensByStatement);
  const placeholders = new Placeholders(options, bareNamesOf(own));
  for (const [name, value] of defaults) placeholders.set(`hivevar:${name}`, [value]);

  const usage = datesInUsage(written);
  const useOf = ({ name, text: mark, start, end }: LooseMark, line: number): Unbound => ({
    name,
    written: mark,
    place: locate(line),
    example: defaults.get(name),
    usage: usage.get(name),
    isShadowed: given.has(name) || DATE_NAMES.includes(name),
    ...surroundings(text, start, end),
  });
  const lineAt = lineCounter(text);
  const leftMarks = left.map((mark) => useOf(mark, lineAt(mark.start)));
  const foreignLineAt = lineCounter(text);
  for (const mark of firstEdition ? [] : findForeignMarks(text, tokensByStatement, given))
    leftMarks.push({ ...useOf(mark, foreignLineAt(mark.start)), example: undefined, isForeign: true });
  const unknown: { use: Unbound; error: UnknownName }[] = [];
  const resolve = (mark: Mark, line: number): Template => {
    const name = mark.name ?? /^\$\{\s*(.*?)\s*\}$/.exec(mark.text)?.[1] ?? '';
    const use = defaults.has(name) ? useOf({ ...mark, name }, line) : undefined;
    if (use && (use.example === '' || isDateUse(use))) leftMarks.push(use);
    return refusingAt(locate(line), () => {
      try {
        return placeholders.resolve(mark);
      } catch (error) {
        if (!(error instanceof UnknownName)) throw error;
        // Reading goes on, so that one refusal can name every flag that is missing.
        unknown.push({ use: useOf({ ...mark, name: error.variable }, line), error });
        return ['_'];
      }
    });
  };

  const statements: Reading['statements'] = [];
  try {
    tokensByStatement.forEach((tokens, index) => {
      const { line } = tokens[0] as Token;
      if (!firstEdition) checkIsSql(text, tokens, locate);
      const expanded = expandStatement(text, tokens, marks[index] ?? [], resolve);
      const statement = finishStatement(expanded, (below) => locate(line + below - 1), !firstEdition);
      if (!statement) return;
      if (statement.assignment) placeholders.set(statement.assignment.key, statement.assignment.value);
      statements.push({ ...statement, line });
    });
  } catch (error) {
    if (unknown.length === 0) throw error;
  }
  const [first] = unknown;
  if (!first) return { statements, usedNames: placeholders.used, leftMarks };

  const uses = [...unknown.map(({ use }) => use), ...leftMarks.filter((use) => canBeFilled(use) && isDateUse(use))];
  const isAlone = uses.every(({ name }) => name === first.use.name);
  if (isAlone && !uses.some(isDateUse)) throw refusal(first.use.place, first.error.message);
  if (isAlone && first.error.mayBeMisspelt)
    throw refusal(first.use.place, `${first.error.message} If it is the date, add:\n  ${flagsFor(uses)}`);
  throw refusal(first.use.place, describeUnbound(uses));
}

/** Positions must be asked for in order. */
function lineCounter(text: string): (position: number) => number {
  let line = 1;
  let counted = 0;
  return (position) => {
    for (; counted < position; counted++) if (text[counted] === '\n') line++;
    return line;
  };
}
