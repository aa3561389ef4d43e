import { setTimeout as sleep } from 'node:timers/promises';
import { EarlyInspection } from '../activities/early-inspection';
import { parseInput } from '../model/input/job';
import type { BackfillInput } from '../model/input/schema';
import type { RunRecord } from '../model/record/types';
import { type AttendOptions, attend } from './attend';
import type { Context } from './context';
import { findRunId, launch } from './launch';
import { startOwnWorker } from './ownership';
import { checkedJob, openFirstSession, prepareJob, readSources } from './prepare';
import { warnIfUnserved } from './queues';

const DROP_MS = 1000;

export interface StartOptions {
  /** By default the id is derived from the command, so that the same command continues an unfinished run. */
  id?: string;
  /** Cancels an unfinished run of this id, and does everything again. */
  fresh?: boolean;
}

/** Runs a script or pipeline with a worker in this process, and resolves with its record, also if windows failed. */
export async function run(
  context: Context,
  input: BackfillInput,
  options: StartOptions & AttendOptions = {},
): Promise<RunRecord> {
  const { job, chosen = await context.warehouse() } = await prepareJob(context, input);
  const reaching = openFirstSession(context, chosen).then((first) => new EarlyInspection(chosen.warehouse, job, first));
  try {
    const [earlyInspection] = await Promise.all([reaching, context.temporal()]);
    const { fresh, signal } = options;
    signal?.throwIfAborted();
    const warehouse = chosen.identity;
    const id = options.id ?? (await findRunId(context, job, { script: input.script, warehouse, fresh }));
    const onNew = (): void => earlyInspection.begin();
    const execution = await launch(context, { id, job, fresh, signal, warehouse, cap: input.concurrency, onNew });
    earlyInspection.skipUnlessBegun();
    const worker = await startOwnWorker(context, execution, { ...context.dependencies(chosen), earlyInspection });
    return await attend(context, id, worker, options);
  } finally {
    // A warehouse that is slow to answer must not hold back Temporal's error.
    const dropping = reaching.then((early) => early.drop()).catch(() => undefined);
    await Promise.race([dropping, sleep(DROP_MS, undefined, { ref: false })]);
  }
}

/** Hands a script or pipeline to the standing workers. */
export async function start(
  context: Context,
  given: BackfillInput,
  options: StartOptions = {},
): Promise<{ id: string }> {
  const {
    taskQueue,
    options: { url, local, warehouse = given.warehouse },
  } = context;
  if (url !== undefined || local)
    context.note(
      "A standing worker writes to its own warehouse: -u and --local do not apply. To choose among the worker's, pass --warehouse NAME.",
    );
  const job = checkedJob(context, await readSources(context, parseInput({ ...given, warehouse })));
  const id =
    options.id ??
    (await findRunId(context, job, {
      script: given.script,
      warehouse: `${taskQueue}/${job.options.warehouse ?? ''}`,
      fresh: options.fresh,
    }));
  const execution = await launch(context, { id, job, fresh: options.fresh, taskQueue, cap: given.concurrency });
  await warnIfUnserved(context, execution.taskQueue);
  return { id };
}
