import { openBinaryChannel } from './binary-channel';
import type { Channel } from './channel';
import { withDeadline } from './deadline';
import type { Endpoint } from './endpoint';
import { ping } from './rpc';

/** Connecting and logging in are quick even on a busy server, so silence here means a dead one. */
export const DIAL_MS = 7000;

/** A logged-in connection to a server that has shown itself alive. Rejects with a `LinkError`. */
export function dial(endpoint: Endpoint, signal?: AbortSignal, limitMs = DIAL_MS): Promise<Channel> {
  return withDeadline(limitMs, signal, async (deadline) => {
    const channel = await openBinaryChannel(endpoint, deadline);
    if (endpoint.login.method === 'nosasl') await ping(channel, deadline);
    return channel;
  });
}
