import type { Channel } from './channel';
import { LinkError } from './channel';
import { ConnectionPool } from './connection-pool';
import { onAbort, unlessAborted } from './deadline';
import type { Endpoint } from './endpoint';
import { isKyuubiAnswer } from './gateway';
import type { JdbcUrl } from './jdbc-url';
import type { WireSession } from './messages';
import { Refusal } from './rpc';

/** V10, V8 and V6: the wire counts from zero. Results before V6 are laid out by row, which we do not read. */
const PROTOCOLS = [9, 7, 5];
const OLDEST_PROTOCOL = 5;
const SPARK_2_PROTOCOL = 7;
const ABANDON_MS = 5000;

/** With these, Hive and Kyuubi let a statement outlive its connection. Spark has no such setting, and ignores them. */
const OUTLIVE_CONNECTION = {
  'set:hiveconf:hive.server2.close.session.on.disconnect': 'false',
  'kyuubi.session.close.on.disconnect': 'false',
};

export function sessionConfiguration(url: JdbcUrl, settings: Record<string, string>): Record<string, string> {
  const prefixed = (prefix: string, pairs: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(pairs).map(([key, value]) => [prefix + key, String(value)]));
  const proxyUser = url.session['hive.server2.proxy.user'];
  return {
    ...OUTLIVE_CONNECTION,
    ...prefixed('set:hiveconf:', { ...url.conf, ...settings }),
    ...prefixed('set:hivevar:', url.vars),
    ...(proxyUser === undefined ? {} : { 'hive.server2.proxy.user': proxyUser }),
    'use:database': url.database,
  };
}

/** Opens a session, giving up what an old or strict server turns down. Rejects with a `LinkError` or a `Refusal`. */
export async function openSession(
  endpoint: Endpoint,
  connect: (signal?: AbortSignal) => Promise<Channel>,
  wanted: Record<string, string>,
  signal?: AbortSignal,
): Promise<{ pool: ConnectionPool; sessionHandle: WireSession; isKyuubi: boolean; isOld: boolean }> {
  const configuration = { ...wanted };
  const { login } = endpoint;
  // Without SASL, this call is the only place for a name.
  const credentials = login.method === 'nosasl' ? { username: login.user, password: login.password } : {};
  const protocols = [...PROTOCOLS];
  for (let [protocol] = protocols; protocol !== undefined; [protocol] = protocols) {
    // A server that could not read a request leaves its connection in an unknown state.
    const pool = new ConnectionPool(endpoint, connect, await connect(signal));
    try {
      const opening = pool.call('openSession', { client_protocol: protocol, ...credentials, configuration });
      const answer = await onAbort(signal, () => abandon(pool, opening), unlessAborted(signal, opening));
      if (answer.serverProtocolVersion >= OLDEST_PROTOCOL) {
        const isOld = answer.serverProtocolVersion <= SPARK_2_PROTOCOL;
        return { pool, sessionHandle: answer.sessionHandle, isKyuubi: isKyuubiAnswer(answer.configuration), isOld };
      }
      abandon(pool, opening);
      break;
    } catch (error) {
      signal?.throwIfAborted();
      pool.close();
      if (!(error instanceof Refusal)) throw error;
      const forbidden = Object.keys(OUTLIVE_CONNECTION).find(
        (key) => key in configuration && error.message.includes(key.replace('set:hiveconf:', '')),
      );
      if (forbidden !== undefined) delete configuration[forbidden];
      else if (error.message.includes('client_protocol')) protocols.shift();
      else throw error;
    }
  }
  throw new LinkError('transport', 'its protocol is too old', 'Use a server of Hive 0.13 or later.');
}

/** Hive would keep an unwanted session for days, as we asked it to outlive its connection. */
function abandon(pool: ConnectionPool, opening: Promise<{ sessionHandle: WireSession }>): void {
  const giveUp = setTimeout(() => pool.close(), ABANDON_MS).unref();
  opening
    .then(({ sessionHandle }) => pool.call('closeSession', { sessionHandle }))
    .catch(() => {})
    .finally(() => {
      clearTimeout(giveUp);
      pool.close();
    });
}
