import { ApplicationFailure, type Context } from '@temporalio/activity';
import type { Client } from '@temporalio/client';
import type { ActivityInterceptorsFactory } from '@temporalio/worker';
import type { Activities } from '../activities/create';
import type { Dependencies } from '../activities/dependencies';
import { closeSession } from '../activities/window/predecessor';
import { isUnsealed, NOT_FROM_OWNER } from '../model/tasks/unsealed';
import type { Checkpoint } from '../model/tasks/window';

/** The one run that a private worker is for. */
export interface Assignment {
  id: string;
  /** The key of its seal. Without one the worker cannot tell what is the owner's, and only helps the run to cancel. */
  key?: string;
}

const ABANDON: keyof Activities = 'backfillAbandon';
const WINDOWS: string[] = ['backfillWindow', 'backfillGroup', 'backfillAside'] satisfies (keyof Activities)[];

/** Lets only the run's own, sealed activities through. They read other runs through `reader`, which checks no seal. */
export function admitSealed(id: string, reader: Client): ActivityInterceptorsFactory {
  return (context) => ({
    inbound: {
      execute: async (input, next) => {
        const { args } = input;
        if (!isOf(id, context) || args.length === 0 || [...args, context.info.heartbeatDetails].some(isUnsealed))
          throw ApplicationFailure.nonRetryable(NOT_FROM_OWNER, 'invalid-input');
        Object.defineProperty(context, 'client', { value: reader });
        return next(input);
      },
    },
  });
}

/** Sends no SQL and calls no webhook: it only closes the run's sessions. */
export function admitNone(id: string, dependencies: Dependencies): ActivityInterceptorsFactory {
  return (context) => ({
    inbound: {
      execute: async (input, next) => {
        const { activityType, heartbeatDetails } = context.info;
        if (!isOf(id, context)) throw ApplicationFailure.nonRetryable(NOT_FROM_OWNER, 'invalid-input');
        if (activityType === ABANDON) return next(input);
        // A window must stay pending, with its heartbeat, until the workflow has noted that and cancels it.
        const mayEnd = !WINDOWS.includes(activityType) && (await closes(heartbeatDetails, dependencies));
        const message = 'the worker was only there to cancel the run';
        throw ApplicationFailure.create({ message, nonRetryable: mayEnd, nextRetryDelay: '1s' });
      },
    },
  });
}

/** A compaction's step may have left a statement running. With no warehouse given, none outlives its worker. */
async function closes(state: Checkpoint | undefined, dependencies: Dependencies): Promise<boolean> {
  try {
    return !state?.session || (await closeSession(dependencies.warehouse(undefined).warehouse, state.session));
  } catch {
    return true;
  }
}

function isOf(id: string, { info }: Context): boolean {
  const workflowId = info.workflowExecution?.workflowId;
  return workflowId === id || workflowId?.startsWith(`${id}-compact-`) === true;
}
