import { BackfillError, messageOf } from '../../model/errors';
import type { WarehouseConfig } from '../session';
import { LinkError } from './channel';
import { dial } from './dial';
import { findServers } from './discovery';
import { type Endpoint, endpointOf } from './endpoint';
import { formatAddress, type JdbcUrl, parseJdbcUrl } from './jdbc-url';
import { probeTransport, touch } from './probes';
import { redactorFor } from './redact';
import { DIAL_MS } from './socket';
import { ThriftWarehouse } from './thrift-warehouse';

export interface LinkCheck {
  link: string;
  ok: boolean;
  detail: string;
  remedy?: string;
}

/**
 * Checks the links to a warehouse in turn, and stops at the first that fails: URL, discovery, socket, TLS, transport,
 * login and session. A wrong password is sent once. Never rejects.
 */
export async function diagnoseConnection(config: WarehouseConfig): Promise<LinkCheck[]> {
  const checks: LinkCheck[] = [];
  let redact = (text: string): string => text;
  let link = 'URL';
  const pass = (detail: string, next: string): void => {
    checks.push({ link, ok: true, detail });
    link = next;
  };
  try {
    const url = parseJdbcUrl(config.url);
    redact = redactorFor(config, url);
    const discovers = url.zooKeeperNamespace !== undefined;
    if (!discovers) endpointOf({ host: '', port: 0 }, url.session, config);
    pass(url.identity, discovers ? 'discovery' : 'socket');

    const endpoints = (await findServers(url)).map((server) => endpointOf(server, url.session, config));
    if (discovers) pass(`ZooKeeper lists ${endpoints.map(formatAddress).join(', ')}`, 'socket');

    const { endpoint, detail } = await firstListening(endpoints);
    pass(detail, endpoint.tls ? 'TLS' : 'transport');
    if (endpoint.tls) {
      await touch(endpoint, DIAL_MS);
      pass(`the certificate is trusted, and valid for ${endpoint.host}`, 'transport');
    }

    const refusal = await tryLogin(endpoint);
    pass(describeTransport(endpoint), 'login');
    if (refusal) throw refusal;
    pass(describeLogin(endpoint), 'session');

    pass(await trySession(config, url), '');
  } catch (error) {
    if (error instanceof LinkError) {
      const failed = error.link === 'tls' ? 'TLS' : link;
      checks.push({ link: failed, ok: false, detail: redact(error.message), remedy: error.remedy });
    } else {
      checks.push({
        link,
        ok: false,
        detail: error instanceof BackfillError ? error.message : redact(messageOf(error)),
      });
    }
  }
  return checks;
}

/** One live server is enough, as sessions fail over. The dead ones are named all the same. */
async function firstListening(endpoints: Endpoint[]): Promise<{ endpoint: Endpoint; detail: string }> {
  const outcomes = await Promise.all(
    endpoints.map(async (endpoint) => {
      const failure: LinkError | undefined = await touch({ ...endpoint, tls: undefined }, DIAL_MS).catch(
        (error) => error,
      );
      return { endpoint, failure };
    }),
  );
  const detail = outcomes
    .map(({ endpoint, failure }) => `${formatAddress(endpoint)}: ${failure?.message ?? 'it accepts connections'}`)
    .join('; ');
  const live = outcomes.find(({ failure }) => !failure);
  if (!live) throw new LinkError('socket', detail, outcomes[0]?.failure?.remedy);
  return { endpoint: live.endpoint, detail };
}

/** Returns a refused login, which proves the transport right. Throws for anything before that. */
async function tryLogin(endpoint: Endpoint): Promise<LinkError | undefined> {
  try {
    (await dial(endpoint)).destroy();
    return undefined;
  } catch (error) {
    if (!(error instanceof LinkError)) throw error;
    if (error.link === 'login') return error;
    throw error.link === 'socket' ? await probeTransport(endpoint, error) : error;
  }
}

async function trySession(config: WarehouseConfig, url: JdbcUrl): Promise<string> {
  const session = await new ThriftWarehouse(config, url).open();
  try {
    const { name, version } = await session.serverInfo();
    return `${name} ${version}, database ${url.database}`;
  } finally {
    await session.close();
  }
}

function describeTransport({ http, login }: Endpoint): string {
  if (http) return `HTTP, path ${http.path}`;
  return login.method === 'nosasl' ? 'binary, without SASL' : 'binary, with SASL';
}

function describeLogin({ login, tls }: Endpoint): string {
  if (login.method === 'kerberos') return `Kerberos, to ${login.principal}`;
  if (!login.password) return `${login.user}, without a password`;
  return `${login.user}, with a password${tls ? '' : ' that travels unencrypted'}`;
}
