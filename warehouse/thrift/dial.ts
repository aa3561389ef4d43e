import { openBinaryChannel } from './binary-channel';
import { type Channel, LinkError } from './channel';
import { withDeadline } from './deadline';
import type { Endpoint } from './endpoint';
import { HttpChannel } from './http-channel';
import { ping } from './rpc';
import { DIAL_MS } from './socket';

/** A logged-in connection to a server that has shown itself alive. Rejects with a `LinkError`. */
export async function dial(endpoint: Endpoint, signal?: AbortSignal, limitMs = DIAL_MS): Promise<Channel> {
  const { http, login } = endpoint;
  try {
    return await withDeadline(limitMs, signal, async (deadline) => {
      const channel = http ? new HttpChannel(endpoint, http) : await openBinaryChannel(endpoint, deadline);
      // Without a SASL handshake the server has not said a word yet, and OpenSession may be slow for good reasons.
      if (http || login.method === 'nosasl') await ping(channel, deadline);
      return channel;
    });
  } catch (error) {
    signal?.throwIfAborted();
    if (!(error instanceof LinkError) || error.remedy !== undefined) throw error;
    throw new LinkError(error.link, error.message, `${likelyMistake(endpoint)} "backfill doctor" looks closer.`);
  }
}

/** A server that is spoken to in the wrong way may just hang up, or wait for more. */
function likelyMistake({ http, login }: Endpoint): string {
  if (http) return 'If it is up, add ssl=true to the URL or remove transportMode=http.';
  if (login.method === 'nosasl') return 'If it is up, add ssl=true to the URL or remove auth=noSasl.';
  return 'If it is up, the URL may need ssl=true, transportMode=http or auth=noSasl.';
}
