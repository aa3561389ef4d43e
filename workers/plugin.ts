import type { BundleOptions, BundlerPlugin, WorkerOptions, WorkerPlugin } from '@temporalio/worker';
import type { BackfillConfig } from './define-config';
import { HEARTBEAT_THROTTLE } from './options';

/** Without our interceptor, a cancelled run would close without its record. */
function withOurs(modules: string[] = []): string[] {
  return [...new Set([...modules, require.resolve('../workflows/interceptors')])];
}

/**
 * Adds the backfill activities to a worker, beside its own. The worker's workflows module must also have
 * `export * from 'temporal-sql-backfill/workflows'`, since a worker runs one bundle.
 */
export function backfillPlugin(config: BackfillConfig): WorkerPlugin & BundlerPlugin {
  return {
    name: 'temporal-sql-backfill',
    configureBundler: (options: BundleOptions): BundleOptions => ({
      ...options,
      workflowInterceptorModules: withOurs(options.workflowInterceptorModules),
    }),
    configureWorker: (options: WorkerOptions): WorkerOptions => {
      const { createActivities } = require('../activities/create') as typeof import('../activities/create');
      const { dependenciesOf } = require('./dependencies') as typeof import('./dependencies');
      return {
        maxHeartbeatThrottleInterval: HEARTBEAT_THROTTLE,
        ...options,
        // A prebuilt bundle has its interceptors already.
        interceptors: options.workflowsPath
          ? { ...options.interceptors, workflowModules: withOurs(options.interceptors?.workflowModules) }
          : options.interceptors,
        activities: { ...options.activities, ...createActivities(dependenciesOf(config)) },
      };
    },
  };
}
