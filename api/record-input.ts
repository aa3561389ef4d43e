import { BackfillError } from '../model/errors';
import type { BackfillInput } from '../model/input/schema';
import { progressOf } from '../model/record/progress';
import type { RunRecord } from '../model/record/types';
import { layOver } from '../sources/resolve';

/** The input that continues a run from its saved record alone. */
export function inputFromRecord(record: RunRecord, { resume: _, sql, ...changes }: BackfillInput): BackfillInput {
  if (!record.input?.steps) {
    throw new BackfillError(
      'invalid-input',
      `The record of "${record.id}" was saved while the run was open, so more may have been written since. Run the script again with --only missing.`,
    );
  }
  const [name, ...others] = Object.keys(record.input.steps);
  const [corrected, ...more] = sql === undefined ? Object.values(changes.steps ?? {}) : [{ sql }];
  if (sql !== undefined && others.length > 0)
    throw new BackfillError(
      'invalid-input',
      `The run "${record.id}" has several steps. Give the new SQL under "steps".`,
    );
  const steps =
    name && corrected && others.length + more.length === 0
      ? { [name]: corrected }
      : { ...record.input.steps, ...changes.steps };
  return { ...layOver(record.input, changes), steps, progress: progressOf(record) };
}
