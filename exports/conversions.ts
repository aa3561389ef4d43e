import type { Syntax, TargetColumn } from './database';
import type { StagedColumn } from './export-run';

/** A test of staged rows. One row that meets the condition fails the window. */
export interface Check {
  condition: string;
  /** The expression that shows the value at fault. */
  shown: string;
  explain(value: string): string;
}

/** How one staged column gets into the target. */
export interface Conversion {
  value: string;
  checks: Check[];
}

/** Any number of this many significant digits comes back from the type as it went in. */
const SAFE_DIGITS = { float: 6, double: 15 };
const DAY_LENGTH = 'yyyy-MM-dd'.length;
const SECOND_LENGTH = 'yyyy-MM-dd HH:mm:ss'.length;

/**
 * Databases reject most values that do not fit, but round numbers and times, and trim spaces, without a word.
 * The checks cover those cases. `text` stands in for the staged value where that has been respelt.
 */
export function convertColumn(syntax: Syntax, column: StagedColumn, text = column.name): Conversion {
  const { target } = column;
  const value = storedValue(syntax, column, text);
  const losses = [...lossConditions(syntax, column, text), ...(target.replacesNull ? [`${text} IS NULL`] : [])];
  const checks = losses.map((condition) => ({
    condition,
    shown: shownValue(syntax, column),
    explain: (found: string) =>
      `The column ${target.name} is ${target.type}, which cannot hold ${found} exactly. Change the column's type, or round or cast the value in the query.`,
  }));
  return { value, checks };
}

export function shownValue(syntax: Syntax, { name, kind }: StagedColumn): string {
  return kind === 'instant' ? syntax.instantFromMicros(name) : name;
}

function storedValue(syntax: Syntax, { kind, target }: StagedColumn, text: string): string {
  if (kind === 'binary') return syntax.fromBase64(text);
  if (kind === 'instant') return syntax.instantFromMicros(text);
  if (kind === 'boolean' && ['exact', 'float', 'double'].includes(target.kind)) {
    return `CASE ${text} WHEN 'true' THEN 1 WHEN 'false' THEN 0 END`;
  }
  return syntax.convert(text, target);
}

function lossConditions(syntax: Syntax, column: StagedColumn, text: string): string[] {
  const { kind, target } = column;
  const { scale, length, bytes } = target;
  const whole = kind === 'boolean' || (kind === 'integer' && (scale ?? 0) >= 0);
  const rounding = scale === undefined || whole ? [] : [syntax.rounds(text, scale)];
  switch (target.kind) {
    case 'text':
      return [
        ...(length === undefined ? [] : [`char_length(${text}) > ${length}`]),
        ...(bytes === undefined ? [] : [`octet_length(${text}) > ${bytes}`]),
        ...(target.dropsTrailingSpaces ? [`${text} LIKE '% '`] : []),
      ];
    case 'binary': {
      // MySQL fills a short value of its fixed-length type with zeros.
      const unfit = target.baseType === 'binary' ? '<>' : '>';
      return bytes === undefined ? [] : [`octet_length(${syntax.fromBase64(text)}) ${unfit} ${bytes}`];
    }
    case 'exact':
      return rounding;
    case 'float':
    case 'double':
      return kind === 'float' || kind === target.kind ? rounding : [...rounding, ...tooFine(syntax, text, target.kind)];
    case 'time':
      return [syntax.matches(text, `[.][0-9]{${scale}}[0-9]*[1-9]|^[0-9]{4}-`)];
    case 'date':
    case 'timestamp':
    case 'instant':
      return timeLosses(syntax, column, text);
    case 'other':
      return [];
  }
}

function tooFine(syntax: Syntax, text: string, type: 'float' | 'double'): string[] {
  const digits = SAFE_DIGITS[type];
  const tooManyDigits = `[1-9]([.]?[0-9]){${digits - 1},}[.]?[1-9]`;
  const underflow = '[eE]-(3[89]|[4-9][0-9]|[0-9]{3})';
  return [
    `char_length(${text}) > ${digits} AND ${syntax.matches(text, tooManyDigits)}`,
    ...(type === 'float' ? [syntax.matches(text, underflow)] : []),
  ];
}

function timeLosses(syntax: Syntax, { kind, target }: StagedColumn, text: string): string[] {
  const scale = target.scale ?? 0;
  if (kind === 'date') return [];
  if (kind === 'instant') return scale < 6 ? [`${syntax.bigint(text)} % ${10 ** (6 - scale)} <> 0`] : [];
  const unfit = `NOT (${syntax.matches(text, timePattern(target))})`;
  if (kind !== 'timestamp') return [unfit];
  // A value that is too short to hold the digits at risk is spared the pattern, which is slow.
  const safeLength = target.kind === 'date' ? DAY_LENGTH : SECOND_LENGTH + 1 + scale;
  return [`char_length(${text}) > ${safeLength} AND ${unfit}`];
}

/** It admits no zone offset, since a column without a zone would drop it. */
function timePattern({ kind, scale = 0 }: TargetColumn): string {
  const time =
    kind === 'date' ? '00:00(:00([.]0*)?)?' : `([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{0,${scale}}0*)?)?`;
  return `^([0-9]{8}|[0-9]{4}-[0-9]{2}-[0-9]{2}([ T]${time})?)$`;
}
