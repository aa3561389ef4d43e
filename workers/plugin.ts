import type { WorkerOptions, WorkerPlugin } from '@temporalio/worker';
import type { BackfillConfig } from './define-config';
import { HEARTBEAT_THROTTLE } from './options';

/**
 * Adds the backfill activities to a worker, beside its own. The worker's workflows module must also have
 * `export * from 'temporal-sql-backfill/workflows'`, since a worker runs one bundle.
 */
export function backfillPlugin(config: BackfillConfig): WorkerPlugin {
  return {
    name: 'temporal-sql-backfill',
    configureWorker: (options: WorkerOptions): WorkerOptions => {
      const { createActivities } = require('../activities/create') as typeof import('../activities/create');
      const { dependenciesOf } = require('./dependencies') as typeof import('./dependencies');
      return {
        maxHeartbeatThrottleInterval: HEARTBEAT_THROTTLE,
        ...options,
        activities: { ...options.activities, ...createActivities(dependenciesOf(config)) },
      };
    },
  };
}
