import { lastOfLineage } from '../activities/earlier-execution';
import { BackfillError } from '../model/errors';
import { type FIXED_KEYS, parseInput, withoutFixedKeys } from '../model/input/job';
import type { BackfillInput } from '../model/input/schema';
import type { RunRecord } from '../model/record/types';
import { type Execution, isCancelling, isOpen, latestExecution, typeOf } from '../runs/executions';
import { beginningOf } from '../runs/history';
import { findExecution, readRecord } from '../runs/read-record';
import type { Inherited } from '../sources/shell-files';
import { type AttendOptions, attend } from './attend';
import { cancelAndWait } from './cancel';
import type { Context } from './context';
import { startBackfill } from './launch';
import { isDeserted, isForeign, startOwnWorker, vouchFor } from './ownership';
import { reach, readSources } from './prepare';
import { isAttended, isPrivate, warnIfUnserved } from './queues';
import { inputFromRecord } from './record-input';
import { warehouseOfRun } from './run-warehouse';
import { letGoOn } from './signals';
import { isWarehouseGiven } from './warehouse-choice';

/** What a continued run may change: its SQL, its limits and permissions, and the windows that are in doubt. */
export type ResumeChanges = Omit<
  BackfillInput,
  'resume' | 'keepOptions' | 'progress' | 'edition' | (typeof FIXED_KEYS)[number]
>;

interface Resumption {
  context: Context;
  id: string;
  /** With `resume`, as the workflow takes it. */
  changes: BackfillInput;
  options: AttendOptions;
}

/**
 * Lets a paused run go on, or continues one that failed, was cancelled or lost its worker. It follows the run to its
 * end, unless the run only needed the word and has a worker of its own.
 */
export async function resume(
  context: Context,
  run: string | RunRecord,
  given: ResumeChanges = {},
  options: AttendOptions = {},
): Promise<RunRecord> {
  const { client } = await context.temporal();
  const id = typeof run === 'string' ? run : run.id;
  const inherited: Inherited = async () =>
    (typeof run === 'string'
      ? (await beginningOf(client, await findExecution(client, id))).loaded?.job.options
      : run.input) ?? {};
  // A pipeline file may hold the range and variables, which a continued run keeps.
  const changes = withoutFixedKeys(await readSources(context, parseInput({ ...given, resume: id }), inherited));
  const resumption = { context, id, changes, options };
  if (typeof run !== 'string' && !(await latestExecution(client, id))) return fromRecord(resumption, run);

  const execution = await findExecution(client, id);
  const way = await wayFor(resumption, execution);
  return way(resumption, execution);
}

type Way = (resumption: Resumption, execution: Execution) => Promise<RunRecord>;

async function wayFor({ context, id, changes, options }: Resumption, execution: Execution): Promise<Way> {
  if (execution.status.name === 'COMPLETED') return reportComplete;
  // A signal carries only the cap. Any other change takes a new execution.
  const { resume: _, concurrency, ...others } = changes;
  const hasChanges = Object.values(others).some((value) => value !== undefined);
  if (!isOpen(execution) || isCancelling(execution) || hasChanges) return continueAnew;
  if (!isPrivate(execution) || (await isAttended(context, id))) return tellItsWorker;
  if (!(await isForeign(context, execution))) return bringWorker;
  return (await isDeserted(context, id, options.signal)) ? continueAnew : () => attend(context, id, undefined, options);
}

const reportComplete: Way = async ({ context, id }, execution) => {
  context.note(`The run ${id} is complete; there is nothing to continue.`);
  return readRecord((await context.temporal()).client, execution, 'none');
};

const tellItsWorker: Way = async ({ context, id, changes }, { taskQueue }) => {
  const { client } = await context.temporal();
  await letGoOn(context, id, changes.concurrency);
  await warnIfUnserved(context, taskQueue);
  return readRecord(client, await findExecution(client, id), 'states');
};

const bringWorker: Way = async ({ context, id, changes, options }, execution) => {
  const dependencies = context.dependencies(await warehouseOfRun(context, execution));
  await letGoOn(context, id, changes.concurrency);
  return attend(context, id, await startOwnWorker(context, execution, dependencies), options);
};

/** A run of the standing workers goes back to them, unless a warehouse is given here. */
const continueAnew: Way = async ({ context, id, changes, options }, earlier) => {
  if (earlier.type !== 'backfill')
    throw new BackfillError(
      'invalid-input',
      `"${id}" is ${typeOf(earlier) === 'undo' ? 'an undo' : 'a compaction'}. The same "backfill ${typeOf(earlier)}" command continues it.`,
    );
  const runsHere = isPrivate(earlier) || isWarehouseGiven({ ...context.options, warehouse: undefined });
  const chosen = runsHere ? await warehouseOfRun(context, earlier) : undefined;
  if (isOpen(earlier)) await cancelAndWait(context, earlier);
  context.note(`Continuing the run ${id}.`);
  const input = { ...changes, warehouse: chosen?.name ?? context.options.warehouse };
  if (!chosen) {
    await startBackfill(context, id, input, { taskQueue: earlier.taskQueue });
    await warnIfUnserved(context, earlier.taskQueue);
    return attend(context, id, undefined, options);
  }
  const { client } = await context.temporal();
  const { loaded } = await beginningOf(client, await lastOfLineage(client, id, undefined));
  if (loaded) await vouchFor(context, id, loaded.job);
  const execution = await startBackfill(context, id, input, { continues: loaded?.job });
  return attend(context, id, await startOwnWorker(context, execution, context.dependencies(chosen)), options);
};

/** For a run that Temporal no longer keeps. */
async function fromRecord({ context, id, changes, options }: Resumption, record: RunRecord): Promise<RunRecord> {
  if (record.status === 'completed') return record;
  const input = inputFromRecord(record, changes);
  const chosen = await context.warehouse(record.input?.warehouse);
  await reach(context, chosen);
  context.note(`Continuing the run ${id} from its saved record.`);
  const execution = await startBackfill(context, id, parseInput({ ...input, warehouse: chosen.name }), {});
  return attend(context, id, await startOwnWorker(context, execution, context.dependencies(chosen)), options);
}
