import { BackfillError } from '../model/errors';
import type { RunRecord } from '../model/record/types';
import { follow } from '../runs/follow';
import type { RunningWorker } from '../workers/worker';
import type { Context } from './context';
import { requestCancel } from './signals';

export interface AttendOptions {
  /** Hears the record about twice a second. */
  onRecord?: (record: RunRecord) => void;
  /** Stops the run: its statements are cancelled, and its finished windows are kept. */
  signal?: AbortSignal;
  /** Lets the running windows finish, starts no more, and leaves the run open for the next worker. */
  drain?: AbortSignal;
}

/** Follows a run to its end, with this process's worker if it has one. A run that was refused is thrown as its error. */
export async function attend(
  context: Context,
  id: string,
  worker: RunningWorker | undefined,
  { onRecord, signal, drain }: AttendOptions,
): Promise<RunRecord> {
  const { client, revive } = await context.temporal();
  const leave = new AbortController();
  const onStop = (): void =>
    void (worker ? requestCancel(context, id).catch(() => worker.drain()) : leave.abort(signal?.reason));
  const onDrain = (): void => void (worker ? worker.drain().catch(() => undefined) : leave.abort(drain?.reason));
  worker?.stopped.then(
    () => leave.abort(drain?.reason ?? signal?.reason),
    (error: unknown) => leave.abort(error),
  );
  for (const [source, listener] of [
    [signal, onStop],
    [drain, onDrain],
  ] as const) {
    if (source?.aborted) listener();
    source?.addEventListener('abort', listener);
  }

  try {
    const record = await follow(client, id, { onRecord, signal: leave.signal, onUnreachable: revive });
    const { code, message = '' } = record.error ?? {};
    const refusal = code && new BackfillError(code, message);
    // Exit code 2 promises that nothing was written.
    if (
      refusal &&
      (refusal.exitCode === 3 || !record.windows.some(({ status, error }) => status !== 'done' && error === message))
    )
      throw refusal;
    return record;
  } finally {
    signal?.removeEventListener('abort', onStop);
    drain?.removeEventListener('abort', onDrain);
    await context.dismiss(worker);
  }
}
