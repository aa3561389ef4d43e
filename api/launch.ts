import { lastOfLineage } from '../activities/earlier-execution';
import { BackfillError } from '../model/errors';
import { createJob, inputOf, parseInput, readLike, stepsOf, withoutFixedKeys } from '../model/input/job';
import type { Job } from '../model/input/job-types';
import type { BackfillInput } from '../model/input/schema';
import type { RunRecord } from '../model/record/types';
import { type Execution, isCancelling, isOpen, latestExecution, memoOf, wasUndone } from '../runs/executions';
import { beginningOf } from '../runs/history';
import { readRecord } from '../runs/read-record';
import { freezeJob } from '../sources/freeze';
import { cancelAndWait } from './cancel';
import type { Context } from './context';
import { firstEditionIdOf, runIdOf, scopeOf, sqlOf } from './identity';
import { isDeserted, type Start, startExecution } from './ownership';
import { letGoOn } from './signals';

interface Launch {
  id: string;
  job: Job;
  fresh?: boolean;
  /** The standing workers' queue. Without it, the run is for a worker in this process. */
  taskQueue?: string;
  signal?: AbortSignal;
  /** The warehouse's identity, where this process knows it. */
  warehouse?: string;
  cap?: number | 'auto';
  /** Called before a run is started that continues no other. */
  onNew?: () => void;
}

/** Starts the run, or continues the unfinished one of that id. */
export async function launch(context: Context, request: Launch): Promise<Execution> {
  const { client } = await context.temporal();
  const { id, job, fresh, taskQueue, cap } = request;
  const earlier = await latestExecution(client, id);
  if (earlier && isOpen(earlier) && earlier.type !== 'backfill')
    throw new BackfillError(
      'invalid-input',
      `The id "${id}" belongs to a running ${earlier.type} workflow. Choose another with --id.`,
    );
  if (earlier && isOpen(earlier) && (fresh || isCancelling(earlier))) {
    await cancelAndWait(context, earlier);
    if (!fresh) return launch(context, request);
  }

  const record = earlier?.type === 'backfill' && !fresh ? await readRecord(client, earlier, 'states') : undefined;
  const startsOver =
    earlier && record && !isOpen(earlier) && (record.diff !== undefined || (await wasUndone(client, earlier)));
  if (!earlier || !record || startsOver || !isUnfinished(earlier, record)) {
    request.onNew?.();
    return startBackfill(context, id, inputOf(job), { taskQueue });
  }

  await assertSameRun(context, earlier, request);
  const done = record.windows.filter(({ status }) => status === 'done').length;
  context.note(
    record.windows.length > 0
      ? `Continuing the run ${id}: ${done} of ${record.windows.length} windows are done. To do them all again, pass --fresh.`
      : `Continuing the run ${id}.`,
  );
  if (!isOpen(earlier)) {
    const input = { ...withoutFixedKeys(inputOf(job)), resume: id, keepOptions: false };
    if (taskQueue !== undefined) return startBackfill(context, id, input, { taskQueue });
    const continues = await assertSameRun(context, await lastOfLineage(client, id, undefined), request);
    return startBackfill(context, id, input, { continues });
  }
  await letGoOn(context, id, cap);
  if (taskQueue !== undefined || !(await isDeserted(context, id, request.signal))) return earlier;
  // Nothing vouches for the plan that it holds, so a new execution inspects the tables again.
  const { status } = await cancelAndWait(context, earlier);
  return status === 'completed' ? earlier : launch(context, request);
}

function isUnfinished(execution: Execution, { status, windows }: RunRecord): boolean {
  const hasBegun = windows.some(({ status, attempts }) => attempts > 0 || status === 'done' || status === 'unknown');
  return status !== 'completed' && (isOpen(execution) || hasBegun || execution.status.name === 'TERMINATED');
}

/**
 * The id of the run that a command means. Release 0.1.0 chose other windows for some scripts, and so other ids: a run
 * that it left unfinished is still the one to continue.
 */
export async function findRunId(
  context: Context,
  job: Job,
  { script, warehouse, fresh }: { script: string | undefined; warehouse: string; fresh?: boolean },
): Promise<string> {
  const id = runIdOf(job, script, warehouse);
  const oldId = firstEditionIdOf(job, script, warehouse);
  if (oldId === undefined || oldId === id) return id;
  const { client } = await context.temporal();
  const [old, current] = await Promise.all([latestExecution(client, oldId), latestExecution(client, id)]);
  if (old?.type !== 'backfill' || (current && current.startTime > old.startTime)) return id;
  if (!isUnfinished(old, await readRecord(client, old, 'states'))) return id;
  // The old id is also that of today's run with the old size given as --window, which is another command.
  if (((await beginningOf(client, old)).loaded?.job.edition ?? 1) > 1) return id;
  if (!fresh) return oldId;
  if (isOpen(old)) await cancelAndWait(context, old);
  return id;
}

export function startBackfill(
  context: Context,
  id: string,
  input: BackfillInput,
  how: Pick<Start, 'taskQueue' | 'continues'>,
): Promise<Execution> {
  const steps = Object.keys(input.steps ?? {}).join(', ');
  const summary = input.resume
    ? 'Continues an earlier execution'
    : `${steps}${input.from ? `, ${input.from} to ${input.to}` : ''}`;
  return startExecution(context, { id, type: 'backfill', input, summary: summary.slice(-60), ...how });
}

/** Gives the job that it compared. */
async function assertSameRun(context: Context, earlier: Execution, request: Launch): Promise<Job | undefined> {
  const { id, warehouse } = request;
  const begun = await jobOf(context, earlier, request.job);
  if (!begun) return undefined;
  const job = readLike(request.job, begun);
  const before = { ...scopeOf(begun), warehouse: warehouse && (memoOf(earlier).backfillRun?.warehouse ?? warehouse) };
  const [differing] =
    Object.entries({ each: undefined, purpose: undefined, ...scopeOf(job), warehouse }).find(
      ([key, value]) => JSON.stringify(value) !== JSON.stringify(before[key as keyof typeof before]),
    ) ?? [];
  if (differing) {
    throw new BackfillError(
      'invalid-input',
      `The unfinished run "${id}" has another ${differing}. Continue it with "backfill resume ${id}", replace it with --fresh, or choose another --id.`,
    );
  }
  if (sqlOf(begun) === sqlOf(job)) {
    if (
      job.edition !== request.job.edition &&
      JSON.stringify(scopeOf(job).window) !== JSON.stringify(scopeOf(request.job).window)
    )
      context.note(`The run ${id} keeps the windows that an earlier release chose for it. For today's, pass --fresh.`);
    return begun;
  }
  const file = job.steps[0]?.source?.declaredAt?.replace(/:\d+$/, '') ?? job.steps[0]?.source?.file ?? 'FILE';
  throw new BackfillError(
    'script-changed',
    `The SQL has changed since the unfinished run "${id}" began. Either:\n` +
      `  keep its finished windows:  backfill resume ${id} --script ${job.steps.length > 1 && !/\.(ya?ml|json)$/.test(file) ? 'FOLDER' : file}\n` +
      '  or do everything again:     add --fresh to this command',
  );
}

/** An execution that no worker has touched yet has only its input. One that continues another has the scope of `like`. */
async function jobOf(context: Context, execution: Execution, like: Job): Promise<Job | undefined> {
  const { input, loaded } = await beginningOf((await context.temporal()).client, execution);
  if (loaded || !input?.steps) return loaded?.job;
  return input.resume === undefined
    ? freezeJob(parseInput(input), { dueAt: execution.startTime })
    : createJob(stepsOf(input), like.range, like.options);
}
