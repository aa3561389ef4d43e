import { hostname } from 'node:os';
import type { Client } from '@temporalio/client';
import { identify } from '../local/processes';
import { WORKER_LOST } from '../model/record/outcome';
import type { Execution } from '../runs/executions';

const STARTED = 2;

/**
 * Hands on at once the activities of a worker on this machine that has died, where Temporal would wait out their
 * heartbeats. Were it alive after all, it would stop as any superseded attempt does.
 */
export async function releaseFromDead(client: Client, { workflowId, runId, raw }: Execution): Promise<void> {
  const { namespace } = client.options;
  const orphans = (raw.pendingActivities ?? []).filter(({ state, lastWorkerIdentity }) => {
    const [, pid, host] = /^(\d+)@(.*)$/.exec(lastWorkerIdentity ?? '') ?? [];
    return state === STARTED && host === hostname() && !identify(Number(pid));
  });
  if (orphans.length === 0) return;
  const failure = {
    message: WORKER_LOST.silent,
    applicationFailureInfo: { nextRetryDelay: { nanos: 1_000_000 } },
  };
  // If any of this fails, the heartbeat timeout does the same a little later.
  await Promise.allSettled([
    client.workflowService.resetStickyTaskQueue({ namespace, execution: { workflowId, runId } }),
    ...orphans.map(({ activityId }) =>
      client.workflowService.respondActivityTaskFailedById({ namespace, workflowId, runId, activityId, failure }),
    ),
  ]);
}
