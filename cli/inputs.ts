import { BackfillError } from '../model/errors';
import {
  type BackfillInput,
  backfillInputSchema,
  type CompactInput,
  compactInputSchema,
  type UndoInput,
  undoInputSchema,
} from '../model/input/schema';
import { type Path, validate } from '../model/input/validate';
import type { Flags } from './flags';
import { readMarkedText } from './local-files';

function byFlag([key]: Path): string {
  return `--${String(key).replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** For `@FILE`, the file's lines, without blank ones and `# comments`. */
function linesOf(value: string, what: string): string[] | undefined {
  if (!value.startsWith('@')) return undefined;
  const lines = readMarkedText(value.slice(1), what).split(/[\r\n]+/);
  return lines.map((line) => line.replace(/(^|\s)#.*/, '').trim()).filter(Boolean);
}

/** A name that is given twice gets the values of both. */
function valuesByName(written: string[]): Record<string, string[]> {
  const each = new Map<string, string[]>();
  for (const text of written) {
    const [, name = '', list] = /^\s*([^=]*?)\s*=(.*)$/s.exec(text) ?? [];
    if (list === undefined)
      throw new BackfillError('invalid-input', 'An --each lacks its "=". Write it as region=eu,us or region=@FILE.');
    const values = linesOf(list, 'list of values') ?? list.split(',').map((value) => value.trim());
    each.set(name, [...(each.get(name) ?? []), ...values]);
  }
  return Object.fromEntries(each);
}

/** The flags that are keys of the input, with beeline's spellings folded in. The warehouse is the connection's. */
function optionsIn(flags: Flags, keys: object): Flags {
  const merged = (...maps: unknown[]): object | undefined =>
    maps.some(Boolean) ? Object.assign({}, ...maps) : undefined;
  const { warehouse, guard, fuse, ...rest } = flags;
  const options = {
    ...rest,
    vars: merged(flags.hivevar, flags.var),
    dates: (flags.dates as string[] | undefined)?.flatMap((list) => linesOf(list, 'list of dates') ?? list),
    each: flags.each && valuesByName(flags.each as string[]),
    dateVars: flags.dateVar,
    skipCommands: flags.skipCommand,
    checks: flags.check,
    conf: merged(flags.hiveconf, flags.conf),
    noGuard: guard === false || undefined,
    noFuse: fuse === false || undefined,
  };
  return Object.fromEntries(Object.entries(options).filter(([key, value]) => value !== undefined && key in keys));
}

export function runOptionsOf(flags: Flags): BackfillInput {
  return validate(backfillInputSchema, optionsIn(flags, backfillInputSchema.shape), byFlag);
}

export function runInputOf(file: string | undefined, flags: Flags): BackfillInput {
  if ((file === undefined) === (flags.execute === undefined)) {
    throw new BackfillError(
      'invalid-input',
      file
        ? 'Give either a file or -e, not both.'
        : 'No SQL was given. Name a file, pass - to read standard input, or use -e "SQL".',
    );
  }
  return { ...runOptionsOf(flags), ...(file === undefined ? { sql: String(flags.execute) } : { script: file }) };
}

export function tableInputOf(table: string | undefined, flags: Flags): CompactInput {
  return validate(compactInputSchema, { ...optionsIn(flags, compactInputSchema.shape), table }, byFlag);
}

export function undoInputOf(id: string | undefined, flags: Flags): UndoInput {
  return validate(undoInputSchema, { ...optionsIn(flags, undoInputSchema.shape), id }, byFlag);
}

export function countOf(flags: Flags, key: string): number | undefined {
  const value = flags[key];
  if (value === undefined || (typeof value === 'number' && Number.isInteger(value) && value > 0)) return value;
  throw new BackfillError(
    'invalid-input',
    `${byFlag([key])} must be a whole number of 1 or more, not ${JSON.stringify(value)}.`,
  );
}
