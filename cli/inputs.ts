import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline/promises';
import type { BackfillOptions } from '../api/context';
import { parseRecord } from '../api/saved-record';
import { BackfillError, messageOf } from '../planning/errors';
import {
  type BackfillInput,
  backfillInputSchema,
  type CompactInput,
  compactInputSchema,
} from '../planning/input/schema';
import { type Path, validate } from '../planning/input/validate';
import type { RunRecord } from '../planning/record/types';
import { decodeText } from '../planning/script/encoding';
import type { Flags } from './flags';

function byFlag([key]: Path): string {
  return `--${String(key).replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** The flags that are keys of the input, with beeline's spellings folded in. The warehouse is the connection's. */
function optionsIn(flags: Flags, keys: object): Flags {
  const merged = (...maps: unknown[]): object | undefined =>
    maps.some(Boolean) ? Object.assign({}, ...maps) : undefined;
  const { warehouse, guard, ...rest } = flags;
  const options = {
    ...rest,
    vars: merged(flags.hivevar, flags.var),
    conf: merged(flags.hiveconf, flags.conf),
    noGuard: guard === false || undefined,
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

export function countOf(flags: Flags, key: string): number | undefined {
  const value = flags[key];
  if (value === undefined || (typeof value === 'number' && Number.isInteger(value) && value > 0)) return value;
  throw new BackfillError(
    'invalid-input',
    `${byFlag([key])} must be a whole number of 1 or more, not ${JSON.stringify(value)}.`,
  );
}

function readBytes(file: string, what: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new BackfillError('invalid-input', `Cannot read the ${what} ${file}: ${cause}. Check the path.`);
  }
}

/** Only a byte-order mark is heeded: a guess at the encoding would quote the file, and a record can be large. */
function readMarkedText(file: string, what: string): string {
  const bytes = readBytes(file, what);
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.subarray(0, 2).toString('hex')] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new BackfillError('invalid-input', `The ${what} ${file} is neither UTF-8 nor UTF-16. Save it as UTF-8.`);
  }
}

/** Where a command takes a run, a saved record can stand in for its id. */
export function namesRecord(id: string | undefined): boolean {
  return /\.json$/i.test(id ?? '');
}

export function readSavedRecord(file: string): RunRecord {
  const text = readMarkedText(file, 'record');
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new BackfillError('invalid-input', `${file} is not JSON. Save a record with: backfill status ID --json`);
  }
  return parseRecord(value, file);
}

export async function connectionOf(flags: Flags): Promise<BackfillOptions> {
  const { url, user, caFile, warehouse, local, address, namespace, taskQueue } = flags as BackfillOptions;
  const init = flags.init as string | undefined;
  const initSql = init === undefined ? undefined : decodeText(readBytes(init, 'init script'), { name: init }).text;
  return {
    url,
    user,
    password: await passwordOf(flags),
    caFile,
    initSql,
    warehouse,
    local,
    address,
    namespace,
    taskQueue,
  };
}

async function passwordOf({ password, passwordFile }: Flags): Promise<string | undefined> {
  if (password !== undefined && passwordFile !== undefined)
    throw new BackfillError('invalid-input', '-p and -w each give a password. Keep one.');
  if (typeof passwordFile === 'string') return readMarkedText(passwordFile, 'password file').replace(/[\r\n]+$/, '');
  if (password !== true) return password as string | undefined;
  if (!process.stdin.isTTY)
    throw new BackfillError(
      'invalid-input',
      '-p without a password needs a terminal to ask on. Use -w FILE or BACKFILL_PASSWORD.',
    );
  process.stderr.write('Password: ');
  // With no output stream, nothing that is typed is echoed.
  const prompt = createInterface({ input: process.stdin, terminal: true });
  prompt.on('SIGINT', () => process.exit(130));
  try {
    return await prompt.question('');
  } finally {
    prompt.close();
    process.stderr.write('\n');
  }
}
