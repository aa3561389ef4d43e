import { readFileSync } from 'node:fs';
import { BackfillError, messageOf } from '../model/errors';

export function readBytes(file: string, what: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new BackfillError('invalid-input', `Cannot read the ${what} ${file}: ${cause}. Check the path.`);
  }
}

/** Only a byte-order mark is heeded: a guess at the encoding would quote the file, and a record can be large. */
export function readMarkedText(file: string, what: string): string {
  const bytes = readBytes(file, what);
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.subarray(0, 2).toString('hex')] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new BackfillError('invalid-input', `The ${what} ${file} is neither UTF-8 nor UTF-16. Save it as UTF-8.`);
  }
}
