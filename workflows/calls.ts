import {
  ActivityCancellationType,
  type ActivityOptions,
  proxyActivities,
  proxyLocalActivities,
} from '@temporalio/workflow';
import type { Activities } from '../activities/create';

/** How soon a dead worker's activity goes to another. */
const HEARTBEAT_TIMEOUT = '20s';
/** The heartbeat finds dead workers, and attempts keep their own time limit. */
const NO_TIME_LIMIT = '365 days';

/** For an activity that writes nothing, and so can be repeated or left behind at any moment. */
export function reading(summary: string, options: ActivityOptions = {}): Activities {
  return proxyActivities<Activities>({
    summary,
    startToCloseTimeout: NO_TIME_LIMIT,
    heartbeatTimeout: HEARTBEAT_TIMEOUT,
    retry: { initialInterval: '1s', maximumInterval: '10s', maximumAttempts: 10 },
    cancellationType: ActivityCancellationType.TRY_CANCEL,
    ...options,
  });
}

/** For an activity that writes. It counts its own retries, since a crash or an outage must not use them up. */
export function writing(activityId: string): Activities {
  return proxyActivities<Activities>({
    activityId,
    summary: activityId,
    startToCloseTimeout: NO_TIME_LIMIT,
    heartbeatTimeout: HEARTBEAT_TIMEOUT,
    retry: { initialInterval: '1s', backoffCoefficient: 1 },
    // The default would let the workflow close while its SQL still runs.
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  });
}

/** Local, so that it does not queue behind the very windows that it is to stop. */
export const { backfillAbandon } = proxyLocalActivities<Activities>({
  startToCloseTimeout: '2m',
  retry: { maximumAttempts: 3 },
});
