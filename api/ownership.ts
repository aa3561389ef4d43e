import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Client } from '@temporalio/client';
import type { Dependencies } from '../activities/dependencies';
import { sessionKey, type Ticket } from '../local/tickets';
import { BackfillError } from '../model/errors';
import type { Job } from '../model/input/job-types';
import type { StepProgress } from '../model/record/progress';
import type { RunRecord } from '../model/record/types';
import { describeExecution, type Execution, isOpen, pendingActivities, WORKFLOW_TYPES } from '../runs/executions';
import { dataConverterOf } from '../workers/codecs';
import { sealCodec } from '../workers/seal';
import { lockingHandles } from '../workers/session-lock';
import type { RunningWorker } from '../workers/worker';
import type { Context } from './context';
import { isAttended, isPrivate, privateQueue } from './queues';
import { releaseFromDead } from './takeover';
import type { Temporal } from './temporal';

/** After this long without a heartbeat, Temporal too takes a worker for dead. */
const SILENCE_MS = 20_000;
const LOOK_MS = 2000;

export interface Start {
  id: string;
  type: RunRecord['type'];
  input: object;
  summary?: string;
  /** The standing workers' queue. Without it, the execution is for a private worker of this account. */
  taskQueue?: string;
  /** The job of the execution that the input resumes. A private worker continues no other. */
  continues?: Job;
}

/** Gives the execution that now has the id: two of the same command at once share one. */
export async function startExecution(context: Context, start: Start): Promise<Execution> {
  const { id, type, input, summary, taskQueue, continues } = start;
  const temporal = await context.temporal();
  const { client } = temporal;
  const tickets = await context.ticketsOf(id);
  const options = {
    workflowId: id,
    args: [input],
    workflowIdConflictPolicy: 'USE_EXISTING',
    staticSummary: summary,
  } as const;
  if (taskQueue === undefined) {
    const ticket = tickets.issue(continues);
    await sealing(temporal, ticket).workflow.start(WORKFLOW_TYPES[type], {
      ...options,
      taskQueue: privateQueue(id, ticket.id),
    });
  } else {
    await client.workflow.start(WORKFLOW_TYPES[type], { ...options, taskQueue });
  }
  const execution = (await describeExecution(client, id)) as Execution;
  if (execution.taskQueue === taskQueue) tickets.dropBefore(Date.now());
  return execution;
}

function sealing({ client, namespace, codecs }: Temporal, { key }: Ticket): Client {
  const dataConverter = dataConverterOf(codecs, sealCodec(key));
  return new Client({ connection: client.connection, namespace, dataConverter });
}

async function ticketOf(context: Context, { workflowId, taskQueue }: Execution): Promise<Ticket | undefined> {
  return (await context.ticketsOf(workflowId)).all().find(({ id }) => privateQueue(workflowId, id) === taskQueue);
}

/** It is for a private worker, but not for ours: it comes from another account or machine, or from the first release. */
export async function isForeign(context: Context, execution: Execution): Promise<boolean> {
  return isPrivate(execution) && !(await ticketOf(context, execution));
}

/** A worker for this execution alone. Undefined unless this account started it. */
export async function startOwnWorker(
  context: Context,
  execution: Execution,
  given: Dependencies,
): Promise<RunningWorker | undefined> {
  const { workflowId: id, taskQueue } = execution;
  const [ticket, tickets] = await Promise.all([ticketOf(context, execution), context.ticketsOf(id)]);
  if (!ticket) return undefined;
  // Elsewhere only those with a login read heartbeats, and a worker on another machine may have to end the session.
  const key = (await (await context.temporal()).isDevelopmentServer()) ? sessionKey() : undefined;
  const dependencies: Dependencies = {
    ...given,
    warehouse: (name) => {
      const named = given.warehouse(name);
      return key ? { ...named, warehouse: lockingHandles(named.warehouse, key) } : named;
    },
    owner: {
      admit: (earlier, progress) => {
        if (!isDeepStrictEqual(earlier, ticket.continues) || !staysWithin(earlier, progress)) throw replaced(id);
      },
      onLoaded: (job) => tickets.noteLoaded(ticket, job),
    },
  };
  const [worker] = await Promise.all([
    context.startWorker({ taskQueue, dependencies, assignment: { id, key: ticket.key } }),
    releaseFromDead((await context.temporal()).client, execution),
  ]);
  return worker;
}

function staysWithin({ range }: Job, progress: StepProgress[]): boolean {
  const day = (date: string): string => date.slice(0, 10);
  return progress.every(({ ranges }) =>
    ranges.every(({ from, to }) => range && day(range.from) <= day(from) && day(to) <= day(range.to)),
  );
}

/** For `resume`, which names a run but gives no SQL. To name one that this account never ran is to give it as it stands. */
export async function vouchFor(context: Context, id: string, job: Job): Promise<void> {
  const tickets = (await context.ticketsOf(id)).all();
  const asStored = (given: Job | undefined): unknown => given && JSON.parse(JSON.stringify(given));
  if (tickets.length === 0)
    context.note(`This account has no note of starting ${id}, so the run goes on with the SQL that Temporal holds.`);
  else if (
    !tickets.flatMap(({ job, continues }) => [job, continues]).some((given) => isDeepStrictEqual(asStored(given), job))
  )
    throw replaced(id);
}

function replaced(id: string): BackfillError {
  return new BackfillError(
    'script-changed',
    `Temporal holds another job for the run "${id}" than this account gave it, so somebody else has continued or replaced it. Look at what it wrote. To run your own SQL, type the command that started the run again, with --fresh if that is refused.`,
  );
}

/** Whether a worker is at it now. One that is too busy to answer a query still sends heartbeats. */
async function hasLiveWorker(context: Context, execution: Execution): Promise<boolean> {
  const pending = await pendingActivities((await context.temporal()).client, execution);
  if (pending.some(({ started, seenAt }) => started && Date.now() - seenAt < SILENCE_MS)) return true;
  return isAttended(context, execution.workflowId);
}

/** Waits while a foreign execution has a worker of its own. False where it has ended meanwhile. */
export async function isDeserted(context: Context, id: string, signal?: AbortSignal): Promise<boolean> {
  const { client } = await context.temporal();
  for (let looks = 0; ; looks++) {
    const execution = await describeExecution(client, id);
    if (!execution || !isOpen(execution) || !(await isForeign(context, execution))) return false;
    if (!(await hasLiveWorker(context, execution))) return true;
    if (looks === 0)
      context.note(`The run ${id} was started elsewhere. Waiting for it to end, or for its worker to go silent.`);
    await sleep(LOOK_MS, undefined, { signal }).catch(() => signal?.throwIfAborted());
  }
}
