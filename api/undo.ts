import { isDeepStrictEqual } from 'node:util';
import { BackfillError } from '../model/errors';
import { parseUndoInput } from '../model/input/job';
import type { UndoInput } from '../model/input/schema';
import type { RunRecord } from '../model/record/types';
import { describeExecution, isOpen, typeOf, undoIdOf } from '../runs/executions';
import { beginningOf } from '../runs/history';
import { type AttendOptions, attend } from './attend';
import { cancelAndWait } from './cancel';
import type { Context } from './context';
import { isDeserted, startExecution, startOwnWorker } from './ownership';
import { reach } from './prepare';
import { isAttended, isPrivate } from './queues';

/** Takes a run back with a worker in this process. An undo of the same run that is still open is finished first. */
export async function undo(context: Context, given: UndoInput, options: AttendOptions = {}): Promise<RunRecord> {
  const parsed = parseUndoInput(given);
  const chosen = await context.warehouse(parsed.warehouse);
  const input = JSON.parse(JSON.stringify({ ...parsed, warehouse: chosen.name }));
  const [{ client }] = await Promise.all([context.temporal(), reach(context, chosen)]);

  const run = await describeExecution(client, input.id);
  if (run && isOpen(run)) {
    if (!isPrivate(run) || (await isAttended(context, input.id)))
      throw new BackfillError(
        'dates-claimed',
        `The run "${input.id}" is still under way. Wait for it to end, or stop it with: backfill cancel ${input.id}`,
      );
    context.note(`The run ${input.id} is open and has no worker, so it is cancelled first.`);
    await cancelAndWait(context, run);
  }

  const id = undoIdOf(input.id);
  const earlier = await describeExecution(client, id);
  if (earlier && isOpen(earlier)) {
    if (typeOf(earlier) !== 'undo')
      throw new BackfillError('invalid-input', `The id "${id}" belongs to a running ${earlier.type} workflow.`);
    const isSame = isDeepStrictEqual((await beginningOf(client, earlier)).input, input);
    if (!isSame || (await isDeserted(context, id, options.signal))) await cancelAndWait(context, earlier);
    else context.note(`Continuing the undo ${id}.`);
  }
  const execution = await startExecution(context, { id, type: 'undo', input });
  return attend(context, id, await startOwnWorker(context, execution, context.dependencies(chosen)), options);
}
