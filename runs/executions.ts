import type { Client, WorkflowExecutionDescription } from '@temporalio/client';
import { arrayFromPayloads, type Payload, type ProtoFailure, WorkflowNotFoundError } from '@temporalio/common';
import { BackfillError, messageOf } from '../model/errors';
import type { AttemptState } from '../model/record/outcome';
import type { RunMemo } from '../model/record/stored';
import type { RunRecord } from '../model/record/types';

export type Execution = WorkflowExecutionDescription;
type Payloads = { payloads?: Payload[] | null } | null | undefined;

export const WORKFLOW_TYPES: Record<RunRecord['type'], string> = {
  backfill: 'backfill',
  compact: 'compact',
  undo: 'backfillUndo',
};
export const RUN_TYPES = `WorkflowType IN (${Object.values(WORKFLOW_TYPES)
  .map((type) => `'${type}'`)
  .join(', ')})`;

/** A live worker's long poll returns within a minute. */
const POLL_INTERVAL_MS = 75_000;

export function typeOf({ type }: Pick<Execution, 'type'>): RunRecord['type'] | undefined {
  return (Object.keys(WORKFLOW_TYPES) as RunRecord['type'][]).find((key) => WORKFLOW_TYPES[key] === type);
}

export function memoOf({ memo }: { memo?: Record<string, unknown> }): Partial<RunMemo> {
  return memo ?? {};
}

export function isOpen({ status }: Pick<Execution, 'status'>): boolean {
  return status.name === 'RUNNING';
}

/** It has been asked to cancel, and closes as soon as it has a worker. */
export function isCancelling(execution: Execution): boolean {
  return isOpen(execution) && execution.raw.workflowExtendedInfo?.cancelRequested === true;
}

export async function decode(client: Client, payloads: Payloads): Promise<unknown[]> {
  const { payloadCodecs, payloadConverter } = client.options.loadedDataConverter;
  let decoded = payloads?.payloads ?? [];
  for (const codec of payloadCodecs.toReversed()) decoded = await codec.decode(decoded);
  return arrayFromPayloads(payloadConverter, decoded);
}

/** With a payload codec, a failure's message is in a payload too. */
export async function messageIn(client: Client, failure: ProtoFailure | null | undefined): Promise<string | undefined> {
  if (!failure?.encodedAttributes) return failure?.message ?? undefined;
  const [attributes] = await decode(client, { payloads: [failure.encodedAttributes] });
  return (attributes as { message?: string } | undefined)?.message;
}

export async function describeExecution(client: Client, id: string, runId?: string): Promise<Execution | undefined> {
  try {
    return await client.workflow.getHandle(id, runId).describe();
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw explainUndecoded(error);
  }
}

function explainUndecoded(error: unknown): unknown {
  const encoding = /^Unknown encoding: (.*)/.exec(messageOf(error))?.[1];
  if (encoding === undefined) return error;
  return new BackfillError(
    'invalid-config',
    `A run in this namespace is stored as "${encoding}", which takes a payload codec to read. Give every command and worker of the namespace the same temporal.payloadCodecs in its configuration.`,
  );
}

/**
 * The newest execution under this id that is open or got as far as loading its job. One that was refused before
 * that holds no progress, and must not hide the progress of the execution that it meant to continue.
 */
export async function latestExecution(
  client: Client,
  id: string,
  exceptRunId?: string,
): Promise<Execution | undefined> {
  const counts = (execution: Execution): boolean =>
    execution.runId !== exceptRunId && (isOpen(execution) || memoOf(execution).backfillRun !== undefined);
  const latest = await describeExecution(client, id);
  if (!latest || counts(latest)) return latest;

  const listed = await listExecutions(client, `WorkflowId = ${JSON.stringify(id)}`);
  for (const { runId } of listed) {
    const execution = await describeExecution(client, id, runId);
    if (execution && counts(execution)) return execution;
  }
  return latest.runId === exceptRunId ? undefined : latest;
}

export function undoIdOf(id: string): string {
  return `${id}-undo`;
}

/** An undo has begun to restore since this execution started. */
export async function wasUndone(client: Client, { workflowId, startTime }: Execution): Promise<boolean> {
  const undo = await latestExecution(client, undoIdOf(workflowId));
  return undo?.type === WORKFLOW_TYPES.undo && undo.startTime > startTime;
}

type Listed = Omit<Execution, 'raw' | 'staticDetails' | 'staticSummary'>;

/** Newest first. A listing can lag behind the truth by a moment; `describeExecution` never does. */
export async function listExecutions(
  client: Client,
  query: string,
  limit = Number.POSITIVE_INFINITY,
): Promise<Listed[]> {
  const listed: Listed[] = [];
  try {
    for await (const execution of client.workflow.list({ query })) {
      if (listed.push(execution) >= limit) break;
    }
  } catch (error) {
    throw explainUndecoded(error);
  }
  return listed.sort((a, b) => b.startTime.getTime() - a.startTime.getTime());
}

export interface PendingActivity<State> {
  id: string;
  attempt: number;
  /** A worker has it now. */
  started: boolean;
  /** When a worker last started it or sent a heartbeat, in milliseconds. */
  seenAt: number;
  state?: State;
  lastFailure?: string;
}

const STARTED = 2;

export async function pendingActivities<State = AttemptState>(
  client: Client,
  { raw }: Execution,
): Promise<PendingActivity<State>[]> {
  const milliseconds = (time: { seconds?: unknown } | null | undefined): number =>
    Number(String(time?.seconds ?? 0)) * 1000;
  return Promise.all(
    (raw.pendingActivities ?? []).map(async (activity) => ({
      id: activity.activityId ?? '',
      attempt: activity.attempt ?? 1,
      started: activity.state === STARTED,
      seenAt: Math.max(milliseconds(activity.lastHeartbeatTime), milliseconds(activity.lastStartedTime)),
      state: (await decode(client, activity.heartbeatDetails))[0] as State | undefined,
      lastFailure: await messageIn(client, activity.lastFailure),
    })),
  );
}

export async function hasPoller(client: Client, taskQueue: string): Promise<boolean> {
  const WORKFLOW_TASKS = 1;
  const { pollers } = await client.workflowService.describeTaskQueue({
    namespace: client.options.namespace,
    taskQueue: { name: taskQueue },
    taskQueueType: WORKFLOW_TASKS,
  });
  return pollers.some(
    ({ lastAccessTime }) => Date.now() - Number(String(lastAccessTime?.seconds ?? 0)) * 1000 < POLL_INTERVAL_MS,
  );
}

/** False once no worker has polled for the run, or worked on it, for over a minute. */
export async function hasWorker(client: Client, execution: Execution): Promise<boolean> {
  const activities = await pendingActivities(client, execution);
  return (
    activities.some(({ seenAt }) => Date.now() - seenAt < POLL_INTERVAL_MS) || hasPoller(client, execution.taskQueue)
  );
}
