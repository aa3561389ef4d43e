import { Client } from '@temporalio/client';
import type { PayloadCodec } from '@temporalio/common';
import { NativeConnection, type NativeConnectionOptions, Worker, type WorkerOptions } from '@temporalio/worker';
import { createActivities } from '../activities/create';
import type { Dependencies } from '../activities/dependencies';
import { DRAIN_TIMEOUT } from '../model/input/defaults';
import { durationMs } from '../model/input/units';
import { type Assignment, admitNone, admitSealed } from './admission';
import { dataConverterOf } from './codecs';
import { CODEC_WORKFLOW_BUNDLE, WORKFLOW_BUNDLE } from './options';
import { sealCodec } from './seal';

export interface WorkerSettings {
  connection: NativeConnectionOptions;
  namespace: string;
  codecs?: PayloadCodec[];
  taskQueue: string;
  dependencies: Dependencies;
  drainTimeoutMs?: number;
  /** For a process that serves one run. The SDK then hooks the process's promises and stack traces. */
  inMainThread?: boolean;
  /** Makes it a private worker. A standing one takes whatever comes. */
  assignment?: Assignment;
}

export interface RunningWorker {
  /** Settles when the worker has stopped, and rejects if it broke down. */
  readonly stopped: Promise<void>;
  /** Takes no more work, and resolves when the running windows have finished or been handed back. */
  drain(): Promise<void>;
}

export async function startWorker(settings: WorkerSettings): Promise<RunningWorker> {
  const { namespace, taskQueue, codecs = [], dependencies, drainTimeoutMs = durationMs(DRAIN_TIMEOUT) } = settings;
  const connection = await NativeConnection.connect(settings.connection);
  const worker = await Worker.create({
    namespace,
    taskQueue,
    connection,
    ...accessOptions(settings, connection),
    workflowBundle: { codePath: codecs.length > 0 ? CODEC_WORKFLOW_BUNDLE : WORKFLOW_BUNDLE },
    activities: createActivities(dependencies),
    // A window that would only wait for a statement here is better left to another worker.
    maxConcurrentActivityTaskExecutions: dependencies.maxStatements,
    // An inspection learns of a cancel by its heartbeat, and the command waits for it to stop.
    maxHeartbeatThrottleInterval: '1s',
    shutdownGraceTime: drainTimeoutMs,
    // A dead worker's workflow tasks wait this long before another may take them.
    stickyQueueScheduleToStartTimeout: '3s',
    maxCachedWorkflows: 100,
    // This only keeps the workflow out of a second thread, which would load the SDK again.
    debugMode: settings.inMainThread,
  }).catch(async (error: unknown) => {
    await connection.close();
    throw error;
  });

  const stopped = worker.run().finally(() => Promise.all([connection.close(), dependencies.spareSessions?.closeAll()]));
  stopped.catch(() => undefined);
  return {
    stopped,
    drain: () => {
      if (worker.getState() === 'RUNNING') worker.shutdown();
      return stopped;
    },
  };
}

function accessOptions(
  { namespace, codecs = [], dependencies, assignment }: WorkerSettings,
  connection: NativeConnection,
): Pick<WorkerOptions, 'dataConverter' | 'interceptors'> {
  if (!assignment) return { dataConverter: dataConverterOf(codecs) };
  if (!assignment.key)
    return {
      dataConverter: dataConverterOf(codecs),
      interceptors: { activity: [admitNone(assignment.id, dependencies)] },
    };
  const seal = sealCodec(assignment.key);
  const unchecked: PayloadCodec = { encode: seal.encode, decode: async (payloads) => payloads };
  const reader = new Client({ connection, namespace, dataConverter: dataConverterOf(codecs, unchecked) });
  return {
    dataConverter: dataConverterOf(codecs, seal),
    interceptors: { activity: [admitSealed(assignment.id, reader)] },
  };
}
