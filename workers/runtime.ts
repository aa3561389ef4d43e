import { DefaultLogger, type LogEntry, makeTelemetryFilterString, Runtime } from '@temporalio/worker';

/** The SDK's own context, which says nothing that a reader needs or the window's fields do not. */
const NOISE = new Set([
  'taskToken',
  'isLocal',
  'sdkComponent',
  'workflowType',
  'activityType',
  'workflowId',
  'namespace',
]);

/** Sets up the process-wide part of Temporal's SDK. Signals stay with the caller. */
export function installRuntime({
  log,
  metricsAddress,
}: {
  log?: (line: string) => void;
  metricsAddress?: string;
} = {}): void {
  Runtime.install({
    logger: new DefaultLogger(log ? 'INFO' : 'ERROR', (entry) => log?.(toJsonLine(entry))),
    shutdownSignals: [],
    telemetryOptions: {
      logging: { filter: makeTelemetryFilterString({ core: log ? 'WARN' : 'ERROR', other: 'ERROR' }), forward: {} },
      ...(metricsAddress && { metrics: { prometheus: { bindAddress: metricsAddress } } }),
    },
  });
}

function toJsonLine({ level, message, meta = {}, timestampNanos }: LogEntry): string {
  const fields = Object.entries(meta)
    .filter(([key]) => !NOISE.has(key))
    .map(([key, value]) => [key, value instanceof Error ? value.message : value]);
  const time = new Date(Number(timestampNanos / 1_000_000n)).toISOString();
  const entry = { time, level: level.toLowerCase(), message, run: meta.workflowId, ...Object.fromEntries(fields) };
  return JSON.stringify(entry, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
}
