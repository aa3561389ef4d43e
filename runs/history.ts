import type { Client } from '@temporalio/client';
import { isErrorCode } from '../model/errors';
import type { BackfillInput } from '../model/input/schema';
import type { RunPlan } from '../model/plan';
import { afterPart, type WindowOutcome } from '../model/record/outcome';
import { keysOfActivity } from '../model/record/progress';
import type { Baseline, Loaded, StoredRecord } from '../model/record/stored';
import { INSPECT_ID, LOAD_ID } from '../model/record/stored';
import { decode, type Execution, messageIn } from './executions';

type Ids = Pick<Execution, 'workflowId' | 'runId'>;
type HistoryResponse = Awaited<ReturnType<Client['workflowService']['getWorkflowExecutionHistory']>>;
type HistoryEvent = NonNullable<NonNullable<HistoryResponse['history']>['events']>[number];

const CLOSE_EVENT_ONLY = 2;

async function* eventsOf(
  client: Client,
  { workflowId, runId }: Ids,
  options: object = {},
): AsyncIterable<HistoryEvent> {
  let nextPageToken: Uint8Array | undefined;
  do {
    const page = await client.workflowService.getWorkflowExecutionHistory({
      namespace: client.options.namespace,
      execution: { workflowId, runId },
      nextPageToken,
      ...options,
    });
    yield* page.history?.events ?? [];
    nextPageToken = page.nextPageToken;
  } while (nextPageToken?.length);
}

/**
 * The record in the result of a closed execution, or in the details of its failure or cancellation. One that was
 * refused before its workflow began has only an error.
 */
export async function closingOf(
  client: Client,
  execution: Ids,
): Promise<{ record?: StoredRecord; error?: StoredRecord['error'] }> {
  for await (const event of eventsOf(client, execution, { historyEventFilterType: CLOSE_EVENT_ONLY })) {
    const failure = event.workflowExecutionFailedEventAttributes?.failure;
    const { type, details } = failure?.applicationFailureInfo ?? {};
    const payloads =
      event.workflowExecutionCompletedEventAttributes?.result ??
      details ??
      event.workflowExecutionCanceledEventAttributes?.details;
    const [record] = (await decode(client, payloads)) as (StoredRecord | undefined)[];
    if (record?.version !== undefined) return { record };
    const message = await messageIn(client, failure);
    if (message) return { error: { code: isErrorCode(type) ? type : undefined, message } };
  }
  return {};
}

export interface Beginning {
  /** As it was given. Missing where the execution carries on a long run. */
  input?: BackfillInput;
  loaded?: Loaded;
  /** Missing where the execution ended before its inspection did. */
  plan?: RunPlan;
  baseline?: Baseline;
}

/** The job and plan of an execution, from the first events of its history. */
export async function beginningOf(client: Client, execution: Ids): Promise<Beginning> {
  const scheduled = new Map<string, string>();
  let input: BackfillInput | undefined;
  let loaded: Loaded | undefined;
  for await (const event of eventsOf(client, execution, { maximumPageSize: 40 })) {
    const [given, carried] = await decode(client, event.workflowExecutionStartedEventAttributes?.input);
    if (carried) return carried as Beginning;
    input ??= given as BackfillInput | undefined;
    const activityId = event.activityTaskScheduledEventAttributes?.activityId;
    if (activityId) scheduled.set(String(event.eventId), activityId);

    const completed = event.activityTaskCompletedEventAttributes;
    const id = scheduled.get(String(completed?.scheduledEventId));
    if (id === LOAD_ID) loaded = (await decode(client, completed?.result))[0] as Loaded;
    if (id === INSPECT_ID) {
      // Only a run's first inspection takes a baseline. Later executions hand it on.
      const { plan, baseline = loaded?.baseline } = (await decode(client, completed?.result))[0] as Beginning;
      return { input, loaded, plan, baseline };
    }
  }
  return { input, loaded, baseline: loaded?.baseline };
}

/** How each window's activity ended, by its key among the run's `keys`. With `wholeChain`, also in the executions that this one carries on. */
export async function outcomesOf(
  client: Client,
  execution: Ids,
  keys: string[],
  wholeChain: boolean,
): Promise<Map<string, WindowOutcome>> {
  const outcomes = new Map<string, WindowOutcome>();
  for (let runId: string | null | undefined = execution.runId; runId; ) {
    const scheduled = new Map<string, string>();
    const isNewest = new Set<string>();
    const events = eventsOf(client, { workflowId: execution.workflowId, runId });
    runId = undefined;
    for await (const event of events) {
      if (wholeChain) runId ||= event.workflowExecutionStartedEventAttributes?.continuedExecutionRunId;
      const { activityId, activityType } = event.activityTaskScheduledEventAttributes ?? {};
      if (activityId && /^backfill(Window|Group)$/.test(activityType?.name ?? ''))
        scheduled.set(String(event.eventId), activityId);

      const { activityTaskCompletedEventAttributes: completed, activityTaskFailedEventAttributes: failed } = event;
      const id = scheduled.get(String((completed ?? failed)?.scheduledEventId));
      const [outcome] = id
        ? await decode(client, completed?.result ?? failed?.failure?.applicationFailureInfo?.details)
        : [];
      const own = id && outcome ? keysOfActivity(id, keys) : [];
      // The days of a group that failed were started again.
      for (const key of own.length > 1 && !completed ? [] : own) {
        const earlier = outcomes.get(key);
        if (earlier && !(earlier.more && isNewest.has(key))) continue;
        outcomes.set(key, afterPart(earlier, outcome as WindowOutcome));
        isNewest.add(key);
      }
    }
  }
  return outcomes;
}

/** The signals that came after a worker last dealt with the execution, oldest first. */
export async function unseenSignals(
  client: Client,
  { workflowId, runId }: Ids,
): Promise<{ name: string; value: unknown }[]> {
  const { history } = await client.workflowService.getWorkflowExecutionHistoryReverse({
    namespace: client.options.namespace,
    execution: { workflowId, runId },
    maximumPageSize: 100,
  });
  const signals: { name: string; value: unknown }[] = [];
  for (const event of history?.events ?? []) {
    if (event.workflowTaskCompletedEventAttributes) break;
    const { signalName, input } = event.workflowExecutionSignaledEventAttributes ?? {};
    if (signalName) signals.unshift({ name: signalName, value: (await decode(client, input))[0] });
  }
  return signals;
}
