import { createInterface } from 'node:readline/promises';
import type { BackfillOptions } from '../api/context';
import { BackfillError } from '../model/errors';
import { decodeText } from '../script/encoding';
import type { Flags } from './flags';
import { readBytes, readMarkedText } from './local-files';
import { INTERRUPTED } from './report-error';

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
  prompt.on('SIGINT', () => process.exit(INTERRUPTED));
  try {
    return await prompt.question('');
  } finally {
    prompt.close();
    process.stderr.write('\n');
  }
}
