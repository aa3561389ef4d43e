import { setTimeout as sleep } from 'node:timers/promises';
import { type WorkflowHandle, WorkflowNotFoundError } from '@temporalio/client';
import type { Dependencies } from '../activities/dependencies';
import type { Checkpoint } from '../activities/window/task';
import { describeExecution, type Execution, hasPoller, isOpen, memoOf, pendingActivities } from '../client/executions';
import { follow } from '../client/follow';
import { beginningOf } from '../client/history';
import { BackfillError } from '../planning/errors';
import type { RunRecord } from '../planning/record/types';
import type { RunningWorker } from '../workers/worker';
import type { Context } from './context';
import type { ChosenWarehouse } from './warehouse-choice';

const PRIVATE_QUEUE = 'backfill-private-';
/** A live worker closes a cancelled run in about this time; after it, one is brought. */
const CANCEL_GRACE_MS = 8000;
/** Longer than it takes to give up on a dead server. */
const SLOW_OPEN_MS = 9000;
const QUERY_MS = 3000;

export interface AttendOptions {
  /** Hears the record about twice a second. */
  onRecord?: (record: RunRecord) => void;
  /** Stops the run: its statements are cancelled, and its finished windows are kept. */
  signal?: AbortSignal;
  /** Lets the running windows finish, starts no more, and leaves the run open for the next worker. */
  drain?: AbortSignal;
}

/** Nobody else's work arrives here, so none runs under this user's login. */
export function privateQueue(id: string): string {
  return `${PRIVATE_QUEUE}${id}`;
}

export function isPrivate({ taskQueue }: Execution): boolean {
  return taskQueue.startsWith(PRIVATE_QUEUE);
}

/** Fails now, and once, where the warehouse is down or the login is wrong. */
export async function reach(context: Context, { warehouse }: ChosenWarehouse): Promise<void> {
  const waiting = `Still waiting for ${warehouse.identity} to open a session. It may be overloaded, or starting an engine.`;
  const timer = setTimeout(() => context.note(waiting), SLOW_OPEN_MS);
  void (await warehouse.open().finally(() => clearTimeout(timer))).close();
}

export async function warnIfUnserved(context: Context, taskQueue: string): Promise<void> {
  if (await hasPoller((await context.temporal()).client, taskQueue)) return;
  context.note(
    `No worker is polling the task queue "${taskQueue}", so the run waits. Start one with: backfill worker --task-queue ${taskQueue} -u URL`,
  );
}

/** Follows a run to its end, with this process's worker if it has one. A run that was refused is thrown as its error. */
export async function attend(
  context: Context,
  id: string,
  worker: RunningWorker | undefined,
  { onRecord, signal, drain }: AttendOptions,
): Promise<RunRecord> {
  const { client, revive } = await context.temporal();
  const leave = new AbortController();
  const onStop = (): void =>
    void (worker ? requestCancel(context, id).catch(() => worker.drain()) : leave.abort(signal?.reason));
  const onDrain = (): void => void (worker ? worker.drain().catch(() => undefined) : leave.abort(drain?.reason));
  worker?.stopped.then(
    () => leave.abort(drain?.reason ?? signal?.reason),
    (error: unknown) => leave.abort(error),
  );
  for (const [source, listener] of [
    [signal, onStop],
    [drain, onDrain],
  ] as const) {
    if (source?.aborted) listener();
    source?.addEventListener('abort', listener);
  }

  try {
    const record = await follow(client, id, { onRecord, signal: leave.signal, onUnreachable: revive });
    const { code, message = '' } = record.error ?? {};
    const refusal = code && new BackfillError(code, message);
    // Exit code 2 promises that nothing was written.
    if (
      refusal &&
      (refusal.exitCode === 3 || !record.windows.some(({ status, error }) => status !== 'done' && error === message))
    )
      throw refusal;
    return record;
  } finally {
    signal?.removeEventListener('abort', onStop);
    drain?.removeEventListener('abort', onDrain);
    context.dismiss(worker);
  }
}

/** Signals whatever the record says, since that does not show the signals that came while the run had no worker. */
export function letGoOn(context: Context, id: string, cap: number | 'auto' | undefined): Promise<void> {
  return unlessClosed(context, id, async (handle) => {
    if (typeof cap === 'number') await handle.signal('setConcurrency', cap);
    await handle.signal('resume');
  });
}

function requestCancel(context: Context, id: string): Promise<void> {
  return unlessClosed(context, id, (handle) => handle.cancel());
}

async function unlessClosed(
  context: Context,
  id: string,
  tell: (handle: WorkflowHandle) => Promise<unknown>,
): Promise<void> {
  try {
    await tell((await context.temporal()).client.workflow.getHandle(id));
  } catch (error) {
    if (!(error instanceof WorkflowNotFoundError)) throw error;
  }
}

/** Resolves when the run has closed, which is after the server has stopped its statements. */
export async function cancelAndWait(context: Context, execution: Execution): Promise<RunRecord> {
  const { client, revive } = await context.temporal();
  const id = execution.workflowId;
  const attended = isPrivate(execution) && (await isAttended(context, id));
  const dependencies = isPrivate(execution) ? await dependenciesToCancel(context, execution, attended) : undefined;
  await requestCancel(context, id);
  const closed = follow(client, id, { onUnreachable: revive });
  const grace = dependencies && !attended ? 0 : CANCEL_GRACE_MS;
  const prompt = await Promise.race([closed, sleep(grace, undefined, { ref: false })]);
  if (prompt) return prompt;
  if (!dependencies) {
    await warnIfUnserved(context, execution.taskQueue);
    return closed;
  }
  const worker = await context.startWorker(execution.taskQueue, dependencies);
  return closed.finally(() => worker.drain());
}

/** A worker that is brought to cancel a run gets that run's warehouse or none, never another. */
async function dependenciesToCancel(context: Context, execution: Execution, attended: boolean): Promise<Dependencies> {
  const { client } = await context.temporal();
  const { loaded, plan } = await beginningOf(client, execution);
  const recorded = memoOf(execution).backfillRun?.warehouse;
  const given = await context.optionalWarehouse(loaded?.job?.options.warehouse).catch(() => undefined);
  if (given && given.identity === recorded) return context.dependencies(given);

  const missing = new BackfillError(
    'invalid-input',
    `The run "${execution.workflowId}" has no worker, and its statements may still be running on ${recorded}. To stop them, give that warehouse again: -u URL with -n and -w if it needs them, or --warehouse NAME.`,
  );
  if (!attended && plan?.dialect?.outlivesConnection) {
    const pending = await pendingActivities<Checkpoint>(client, execution);
    if (pending.some(({ state }) => state?.session)) throw missing;
  }
  return {
    ...context.dependencies(undefined),
    warehouse: () => {
      throw missing;
    },
  };
}

/** A killed worker stays in Temporal's list of pollers for minutes; only a live one answers a query. */
export async function isAttended(context: Context, id: string): Promise<boolean> {
  const { client } = await context.temporal();
  const execution = await describeExecution(client, id);
  if (!execution || !isOpen(execution) || !(await hasPoller(client, execution.taskQueue))) return false;
  const answer = client.withDeadline(Date.now() + QUERY_MS, () => client.workflow.getHandle(id).query('status'));
  return answer.then(
    () => true,
    () => false,
  );
}
