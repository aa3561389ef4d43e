import { LinkError } from './channel';

/** Runs `work` with a signal that aborts, with a `LinkError`, when the time is up or when `outer` aborts. */
export async function withDeadline<T>(
  ms: number,
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  outer?.throwIfAborted();
  const controller = new AbortController();
  const expire = (): void => controller.abort(new LinkError('socket', `it did not answer within ${ms / 1000} s`));
  const timer = setTimeout(expire, ms);
  try {
    return await onAbort(outer, (reason) => controller.abort(reason), work(controller.signal));
  } finally {
    clearTimeout(timer);
  }
}

/** Calls `react` if the signal aborts before `work` has settled. */
export async function onAbort<T>(
  signal: AbortSignal | undefined,
  react: (reason: Error) => void,
  work: Promise<T>,
): Promise<T> {
  const listener = (): void => react(signal?.reason);
  if (signal?.aborted) listener();
  signal?.addEventListener('abort', listener, { once: true });
  try {
    return await work;
  } finally {
    signal?.removeEventListener('abort', listener);
  }
}

/** Stops waiting when the signal aborts. The work itself goes on. */
export function unlessAborted<T>(signal: AbortSignal | undefined, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    onAbort(signal, reject, work).then(resolve, reject);
  });
}
