import { createReadStream } from 'node:fs';
import { BackfillError, messageOf } from '../model/errors';
import { decodeText } from '../script/encoding';
import { MAX_SCRIPT_BYTES } from '../script/limits';
import type { Warehouse } from '../warehouse/session';
import { withSession } from '../warehouse/with-session';
import { isRemote, printableLocation } from './locations';

export const STANDARD_INPUT = '-';

/** Enough for the largest script in the widest encoding, and for the decoder to see that a file is larger. */
const MOST_BYTES = MAX_SCRIPT_BYTES * 4 + 8;

export interface SourceAccess {
  /** Turns a location into the one to read, or refuses it. */
  locate(location: string): string;
  /** Reads `hdfs://` paths. */
  warehouse(): Promise<Warehouse>;
  caFile?: string;
  encoding?: string;
  note(message: string): void;
}

export function nameOf(location: string): string {
  return location === STANDARD_INPUT ? 'standard input' : printableLocation(location);
}

export async function readText(location: string, access: SourceAccess): Promise<string> {
  const name = nameOf(location);
  const { text, encoding, guessed } = decodeText(await readBytes(access.locate(location), name, access), {
    name,
    encoding: access.encoding,
  });
  if (guessed) access.note(`${name} is not UTF-8, and was read as ${encoding}. If that is wrong, pass --encoding.`);
  if (text.trim() === '')
    throw new BackfillError('invalid-script', `${name} is empty. Check that it is the right file.`);
  return withoutFence(text);
}

/** Text that was copied from a chat or a README. Its lines keep their numbers. */
function withoutFence(text: string): string {
  const opening = /^\s*```\w*(?=[ \t]*[\r\n])/.exec(text)?.[0];
  const rest = text.slice(opening?.length).trimEnd();
  return opening && /[\r\n]```$/.test(rest) ? opening.replace(/\S+/, '') + rest.slice(0, -3) : text;
}

async function readBytes(location: string, name: string, access: SourceAccess): Promise<Buffer> {
  if (isRemote(location)) return readRemote(location, access);
  try {
    const pieces: Buffer[] = [];
    let length = 0;
    for await (const piece of location === STANDARD_INPUT ? process.stdin : createReadStream(location)) {
      pieces.push(piece);
      length += piece.length;
      if (length > MOST_BYTES) break;
    }
    return Buffer.concat(pieces);
  } catch (error) {
    const problems: Record<string, string> = {
      ENOENT: 'there is no such file. Check the path.',
      EACCES: 'this user may not read it. Check its permissions.',
      EISDIR: 'it is a folder. Name a file.',
    };
    throw new BackfillError(
      'invalid-input',
      `Cannot read ${name}: ${problems[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error)}`,
    );
  }
}

async function readRemote(location: string, access: SourceAccess): Promise<Buffer> {
  if (!/^hdfs:/i.test(location)) {
    const { readWebHdfs } = require('../warehouse/webhdfs') as typeof import('../warehouse/webhdfs');
    return readWebHdfs(location, MOST_BYTES, access.caFile);
  }
  const { detectEngine } = require('../warehouse/engines/detect') as typeof import('../warehouse/engines/detect');
  const { readFileThroughSession } =
    require('../warehouse/engines/read-file') as typeof import('../warehouse/engines/read-file');
  return withSession(await access.warehouse(), {}, async (session) =>
    readFileThroughSession(await detectEngine(session), session, location, MOST_BYTES),
  );
}
