import { Context } from '@temporalio/activity';
import type { Client } from '@temporalio/client';
import { outcomeOf, type WindowOutcome } from '../model/record/outcome';
import type { Checkpoint } from '../model/tasks/window';
import { describeExecution, type Execution, type PendingActivity, pendingActivities } from '../runs/executions';
import type { Warehouse } from '../warehouse/session';
import type { Dependencies } from './dependencies';
import { closeSession } from './window/predecessor';

/**
 * Runs when a run is cancelled, before its windows are. It stops their statements, also those whose worker is dead,
 * and saves what their heartbeats say: Temporal drops that when it cancels a window that is between two attempts.
 */
export function abandonActivity(
  dependencies: Dependencies,
): (warehouse: string | undefined) => Promise<Record<string, WindowOutcome>> {
  return async (name) => {
    const { client, info } = Context.current();
    const execution = await describeExecution(
      client,
      info.workflowExecution?.workflowId ?? '',
      info.workflowExecution?.runId,
    );
    const pending = execution
      ? await closeSessionsOf(client, execution, () => dependencies.warehouse(name).warehouse)
      : [];
    return Object.fromEntries(
      pending.map(({ id, state }) => {
        const { status, attempts, error } = outcomeOf(state ?? { attempts: 0, timeline: [] }, 'cancelled');
        return [id, { status, attempts, error }];
      }),
    );
  };
}

/** Ends the sessions that an execution's windows have open, and gives those windows. A terminated one can have some. */
export async function closeSessionsOf(
  client: Client,
  execution: Execution,
  warehouse: () => Warehouse,
): Promise<PendingActivity<Checkpoint>[]> {
  const pending = await pendingActivities<Checkpoint>(client, execution);
  // A worker that was brought only to cancel may have no warehouse; live attempts close their own sessions anyway.
  await Promise.allSettled(
    pending.map(async ({ state }) => state?.session && closeSession(warehouse(), state.session)),
  );
  return pending;
}
