import { randomInt } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { LinkError } from './channel';
import { withDeadline } from './deadline';
import type { Server } from './endpoint';
import { type Address, formatAddress, type JdbcUrl, parseAddress } from './jdbc-url';
import { DIAL_MS } from './socket';
import { readChildren } from './zookeeper';

/** The servers to try, in order. Rejects with a `LinkError` about ZooKeeper. */
export async function findServers(url: JdbcUrl, signal?: AbortSignal): Promise<Server[]> {
  if (url.zooKeeperNamespace === undefined) return url.hosts;
  const path = `/${url.zooKeeperNamespace}`;
  const children = await askEnsemble(url.hosts, path, signal);
  const servers = [...children].flatMap(([name, data]) => parseAnnouncement(name, data, url.session) ?? []);
  if (servers.length === 0) {
    const remedy = 'Check zooKeeperNamespace in the URL, and that a server is running.';
    throw new LinkError('discovery', `no server is registered under ${path}`, remedy);
  }
  // Starting anywhere spreads sessions over the servers.
  const start = randomInt(servers.length);
  return [...servers.slice(start), ...servers.slice(0, start)];
}

/** Asks all nodes at once, so that a dead one costs no time. No credentials are sent. */
async function askEnsemble(nodes: Address[], path: string, signal?: AbortSignal): Promise<Map<string, string>> {
  const answered = new AbortController();
  const stop = AbortSignal.any(signal ? [signal, answered.signal] : [answered.signal]);
  setMaxListeners(0, stop);
  try {
    return await Promise.any(
      nodes.map((node) => withDeadline(DIAL_MS, stop, (deadline) => readChildren(node, path, deadline))),
    );
  } catch (error) {
    signal?.throwIfAborted();
    const failures = (error as AggregateError).errors as LinkError[];
    const problems = nodes.map((node, index) => `${formatAddress(node)}: ${failures[index]?.message}`);
    const remedy = failures.find((failure) => failure.link === 'discovery')?.remedy;
    throw new LinkError('discovery', problems.join('; '), remedy ?? "Check that the URL's hosts are ZooKeeper's.");
  } finally {
    answered.abort();
  }
}

/** Hive registers its settings as `key=value;…`. Old releases and Kyuubi register only `host:port`. */
export function parseAnnouncement(name: string, data: string, session: Record<string, string>): Server | undefined {
  if (!data.includes('=')) return data.includes(':') ? parseAddress(data) : undefined;
  const settings = new Map(data.split(';').map((pair) => pair.split(/=(.*)/s, 2) as [string, string]));
  const setting = (key: string): string | undefined => settings.get(`hive.server2.${key}`);
  const transportMode = (session.transportMode ?? setting('transport.mode'))?.toLowerCase();
  const port = setting(transportMode === 'http' ? 'thrift.http.port' : 'thrift.port');
  const named = parseAddress(/(?:serverUri|serviceUri)=([^;]+)/.exec(name)?.[1] ?? '');
  const bound = setting('thrift.bind.host');
  const host = bound && bound !== '0.0.0.0' ? bound : named?.host;
  const address =
    host === undefined ? undefined : parseAddress(formatAddress({ host, port: Number(port ?? named?.port) }));
  if (!address) return undefined;

  const logins = setting('authentication')?.toUpperCase().split(',') ?? [];
  const announced = {
    transportMode,
    httpPath: setting('thrift.http.path'),
    ssl: setting('use.SSL'),
    auth: logins.includes('NOSASL') ? 'noSasl' : undefined,
    principal: logins.includes('KERBEROS') ? setting('authentication.kerberos.principal') : undefined,
  };
  const given = Object.entries(announced).filter((entry): entry is [string, string] => entry[1] !== undefined);
  return {
    ...address,
    announced: Object.fromEntries(given),
    takesPasswords: logins.some((login) => login !== 'KERBEROS'),
  };
}
