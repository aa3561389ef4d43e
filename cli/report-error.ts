import { BackfillError, messageOf } from '../model/errors';
import { clean } from './view/typesetting';

export const INTERRUPTED = 130;

export class Interrupted extends Error {}

/** Prints an error without a stack trace, and gives its exit code. */
export function reportError(error: unknown, json: boolean, extra: object = {}): number {
  const isOurs = error instanceof BackfillError;
  const code = isOurs ? error.code : error instanceof Interrupted ? 'interrupted' : 'failed';
  const message = clean(messageOf(error));
  if (json) process.stdout.write(`${JSON.stringify({ version: 1, error: { code, message }, ...extra }, null, 2)}\n`);
  process.stderr.write(`${error instanceof Interrupted ? '' : 'Error: '}${message}\n`);
  if (process.env.BACKFILL_DEBUG && error instanceof Error) process.stderr.write(`${error.stack}\n`);
  return isOurs ? error.exitCode : error instanceof Interrupted ? INTERRUPTED : 1;
}
