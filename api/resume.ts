import { lastOfLineage } from '../activities/earlier-execution';
import { BackfillError } from '../model/errors';
import { type FIXED_KEYS, parseInput, withoutFixedKeys } from '../model/input/job';
import type { BackfillInput } from '../model/input/schema';
import { progressOf } from '../model/record/progress';
import type { RunRecord } from '../model/record/types';
import { type Execution, isCancelling, isOpen, latestExecution, memoOf, typeOf } from '../runs/executions';
import { beginningOf } from '../runs/history';
import { findExecution, readRecord } from '../runs/read-record';
import { layOver } from '../sources/resolve';
import type { Inherited } from '../sources/shell-files';
import { type AttendOptions, attend } from './attend';
import { cancelAndWait } from './cancel';
import type { Context } from './context';
import { startBackfill } from './launch';
import { isDeserted, isForeign, startOwnWorker, vouchFor } from './ownership';
import { reach, readSources } from './prepare';
import { isAttended, isPrivate, warnIfUnserved } from './queues';
import { letGoOn } from './signals';
import { type ChosenWarehouse, chooseWarehouse, isWarehouseGiven, LOCAL_IDENTITY } from './warehouse-choice';

/** What a continued run may change: its SQL, its limits and permissions, and the windows that are in doubt. */
export type ResumeChanges = Omit<
  BackfillInput,
  'resume' | 'keepOptions' | 'progress' | 'edition' | (typeof FIXED_KEYS)[number]
>;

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
  if (typeof run !== 'string' && !(await latestExecution(client, id)))
    return fromRecord(context, run, changes, options);

  const execution = await findExecution(client, id);
  const { resume: _, concurrency, ...others } = changes;
  const needsNewExecution = Object.values(others).some((value) => value !== undefined);
  if (isOpen(execution) && !needsNewExecution && !isCancelling(execution)) {
    const foreign = await isForeign(context, execution);
    if (!foreign || (await isAttended(context, id))) return wake(context, execution, concurrency, options);
    if (!(await isDeserted(context, id, options.signal))) return attend(context, id, undefined, options);
  }
  if (execution.status.name === 'COMPLETED') {
    context.note(`The run ${id} is complete; there is nothing to continue.`);
    return readRecord(client, execution, 'none');
  }
  if (execution.type !== 'backfill')
    throw new BackfillError(
      'invalid-input',
      `"${id}" is ${typeOf(execution) === 'undo' ? 'an undo' : 'a compaction'}. The same "backfill ${typeOf(execution)}" command continues it.`,
    );

  const chosen =
    isPrivate(execution) || isWarehouseGiven({ ...context.options, warehouse: undefined })
      ? await warehouseOf(context, execution)
      : undefined;
  if (isOpen(execution)) await cancelAndWait(context, execution);
  context.note(`Continuing the run ${id}.`);
  return carryOn(
    context,
    id,
    { ...changes, warehouse: chosen?.name ?? context.options.warehouse },
    chosen ?? execution.taskQueue,
    options,
  );
}

async function wake(
  context: Context,
  execution: Execution,
  cap: BackfillInput['concurrency'],
  options: AttendOptions,
): Promise<RunRecord> {
  const { client } = await context.temporal();
  const id = execution.workflowId;
  const chosen =
    isPrivate(execution) && !(await isAttended(context, id)) ? await warehouseOf(context, execution) : undefined;
  await letGoOn(context, id, cap);
  if (chosen)
    return attend(context, id, await startOwnWorker(context, execution, context.dependencies(chosen)), options);

  await warnIfUnserved(context, execution.taskQueue);
  return readRecord(client, await findExecution(client, id), 'states');
}

/** `on` is the warehouse for a worker in this process, or the queue of the standing workers. */
async function carryOn(
  context: Context,
  id: string,
  input: BackfillInput,
  on: ChosenWarehouse | string,
  options: AttendOptions,
): Promise<RunRecord> {
  if (typeof on === 'string') {
    await startBackfill(context, id, input, { taskQueue: on });
    await warnIfUnserved(context, on);
    return attend(context, id, undefined, options);
  }
  const { client } = await context.temporal();
  const { loaded } = input.resume ? await beginningOf(client, await lastOfLineage(client, id, undefined)) : {};
  if (loaded) await vouchFor(context, id, loaded.job);
  const execution = await startBackfill(context, id, input, { continues: loaded?.job });
  return attend(context, id, await startOwnWorker(context, execution, context.dependencies(on)), options);
}

async function fromRecord(
  context: Context,
  record: RunRecord,
  { resume: _, sql, ...changes }: BackfillInput,
  options: AttendOptions,
): Promise<RunRecord> {
  if (record.status === 'completed') return record;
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
  const chosen = await context.warehouse(record.input.warehouse);
  await reach(context, chosen);
  context.note(`Continuing the run ${record.id} from its saved record.`);
  const input = { ...layOver(record.input, changes), steps, warehouse: chosen.name, progress: progressOf(record) };
  return carryOn(context, record.id, parseInput(input), chosen, options);
}

/** The warehouse that the run wrote to. Its login was never stored, so it may have to be given again. */
async function warehouseOf(context: Context, execution: Execution): Promise<ChosenWarehouse> {
  const recorded = memoOf(execution).backfillRun?.warehouse;
  const { loaded } = await beginningOf((await context.temporal()).client, execution);
  const chosen =
    recorded === LOCAL_IDENTITY && !isWarehouseGiven(context.options)
      ? await chooseWarehouse({ ...context.options, local: true }, context.config, undefined, context.note)
      : await context.optionalWarehouse(loaded?.job.options.warehouse);
  const needed = `The run "${execution.workflowId}" writes to ${recorded ?? 'a warehouse'}`;
  if (!chosen)
    throw new BackfillError(
      'invalid-input',
      `${needed}, and has no worker. Give its warehouse again: -u URL with -n and -w if it needs them, or --warehouse NAME.`,
    );
  if (recorded && chosen.identity !== recorded && chosen.name === undefined) {
    throw new BackfillError(
      'invalid-input',
      `${needed}, not to ${chosen.identity}. Give the same warehouse; if it has moved, name it in temporal.config.ts and pass --warehouse.`,
    );
  }
  await reach(context, chosen);
  return chosen;
}
