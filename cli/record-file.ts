import { parseRecord } from '../api/saved-record';
import { BackfillError } from '../model/errors';
import type { RunRecord } from '../model/record/types';
import { readMarkedText } from './local-files';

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
