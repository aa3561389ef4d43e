import { BackfillError } from '../../model/errors';
import {
  type AttachedSession,
  type Session,
  type SessionHandle,
  StatementError,
  type Warehouse,
  type WarehouseConfig,
} from '../session';
import { type Channel, LinkError } from './channel';
import { ConnectionPool } from './connection-pool';
import { unlessAborted } from './deadline';
import { dial } from './dial';
import { findServers } from './discovery';
import { type Endpoint, endpointOf, type Server } from './endpoint';
import { launchSettings, setAfterLaunch } from './gateway';
import { prepareInitScript } from './init-script';
import { formatAddress, type JdbcUrl } from './jdbc-url';
import { LoginGuard } from './login-guard';
import { identifierToText } from './messages';
import { explainRefusedSession, sentence } from './open-failure';
import { openSession, sessionConfiguration } from './open-session';
import { redactorFor } from './redact';
import type { ServerTraits } from './row-limit';
import { Refusal } from './rpc';
import { DIAL_MS } from './socket';
import { ThriftSession } from './thrift-session';

/** Several hosts share the time that one would get, but each has long enough for a slow login. */
const LEAST_DIAL_MS = 3500;

export class ThriftWarehouse implements Omit<Warehouse, 'identity'> {
  /** Only a password can lock an account. */
  private readonly guard: LoginGuard | undefined;
  private readonly runInitScript: ReturnType<typeof prepareInitScript> | undefined;
  /** Servers whose last try failed. They go last, so that a dead one does not delay every session. */
  private readonly failing = new Set<string>();
  private readonly traits: ServerTraits = { provenRows: 0 };

  constructor(
    private readonly config: WarehouseConfig,
    private readonly url: JdbcUrl,
  ) {
    this.guard = config.password || url.session.password ? new LoginGuard() : undefined;
    this.runInitScript = config.initSql?.trim() ? prepareInitScript(config.initSql, url) : undefined;
  }

  async open({ settings = {}, signal }: Parameters<Warehouse['open']>[0] = {}): Promise<Session> {
    const { session, isSetUp } = await this.openFor(settings, signal);
    try {
      if (this.traits.isGateway) await unlessAborted(signal, session.rowLimit.lift()).catch(unreachable);
      if (!isSetUp)
        await setAfterLaunch(session, { ...(this.traits.repeatsSettings && this.url.conf), ...settings }, signal);
      await this.runInitScript?.(session, settings, signal);
      return session;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  async attach(handle: SessionHandle): Promise<AttachedSession> {
    let endpoint: Endpoint | undefined;
    const connect = async (signal: AbortSignal): Promise<Channel> => {
      endpoint ??= await this.endpointFor(handle, signal);
      return this.connect(endpoint, signal);
    };
    const context = { pool: new ConnectionPool(handle, connect), redact: redactorFor(this.config, this.url) };
    return new ThriftSession(context, handle);
  }

  /** Settings go with the request only once the server is known to take them well. */
  private async openFor(
    settings: Record<string, string>,
    signal?: AbortSignal,
  ): Promise<{ session: ThriftSession; isSetUp: boolean }> {
    const { isGateway, repeatsSettings } = this.traits;
    const sent = isGateway === false && !repeatsSettings ? settings : launchSettings(settings);
    const url = repeatsSettings ? { ...this.url, conf: launchSettings(this.url.conf) } : this.url;
    const open = (): Promise<ThriftSession> => this.openOnAnyServer(sessionConfiguration(url, sent), settings, signal);
    const session = await (this.guard ? this.guard.inTurn(open, signal) : open());
    const isSetUp = Object.keys(sent).length === Object.keys(settings).length;
    if (repeatsSettings) return { session, isSetUp: false };
    const mustReopen = this.traits.repeatsSettings && Object.keys(url.conf).length > 0;
    if (!mustReopen && (isSetUp || this.traits.isGateway)) return { session, isSetUp };
    await session.close();
    return this.openFor(settings, signal);
  }

  private async openOnAnyServer(
    configuration: Record<string, string>,
    settings: Record<string, string>,
    signal?: AbortSignal,
  ): Promise<ThriftSession> {
    const redact = redactorFor(this.config, this.url, settings);

    const servers = await findServers(this.url, signal).catch((error) => {
      if (!(error instanceof LinkError)) throw error;
      throw new BackfillError('warehouse-unreachable', `Cannot find the warehouse in ZooKeeper: ${sentence(error)}`);
    });
    const isFailing = (server: Server): number => Number(this.failing.has(formatAddress(server)));
    const limitMs = Math.max(LEAST_DIAL_MS, DIAL_MS / servers.length);
    const problems: { server: string; error: LinkError }[] = [];

    for (const server of servers.toSorted((a, b) => isFailing(a) - isFailing(b))) {
      const { host, port } = server;
      const name = formatAddress(server);
      const endpoint = endpointOf(server, this.url.session, this.config);
      try {
        const connect = (until?: AbortSignal): Promise<Channel> => this.connect(endpoint, until, limitMs);
        const { pool, sessionHandle, isKyuubi, isOld } = await openSession(endpoint, connect, configuration, signal);
        this.failing.delete(name);
        this.traits.isGateway ||= isKyuubi;
        this.traits.repeatsSettings ||= isOld;
        const handle = { host, port, ...identifierToText(sessionHandle.sessionId) };
        return new ThriftSession({ pool, redact }, handle, this.traits);
      } catch (thrown) {
        signal?.throwIfAborted();
        const error = thrown instanceof Refusal ? explainRefusedSession(thrown, name, redact) : thrown;
        if (!(error instanceof LinkError)) throw error;
        // The other hosts ask the same directory, and each failure counts towards a lock-out.
        if (error.link === 'login') {
          throw new BackfillError('login-failed', `Cannot log in to ${name}: ${sentence(error, redact)}`);
        }
        this.failing.add(name);
        problems.push({ server: name, error });
      }
    }
    const causes = problems.map(({ server, error }) => `${server}: ${redact(error.message)}`).join('; nor at ');
    const remedies = new Set(problems.map(({ error }) => error.remedy));
    const message = `Cannot reach the warehouse at ${causes.replace(/\.$/, '')}. ${[...remedies].join(' ')}`;
    throw new BackfillError('warehouse-unreachable', message.trim());
  }

  private connect(endpoint: Endpoint, signal?: AbortSignal, limitMs?: number): Promise<Channel> {
    const connect = (): Promise<Channel> => dial(endpoint, signal, limitMs);
    return this.guard ? this.guard.logIn(connect) : connect();
  }

  /** A handle comes back from Temporal, where others can write, so it cannot send our login to a host of its choice. */
  private async endpointFor(handle: SessionHandle, signal: AbortSignal): Promise<Endpoint> {
    const servers = await findServers(this.url, signal);
    const server = servers.find(({ host, port }) => host === handle.host && port === handle.port);
    const endpoint = endpointOf(
      server ?? { ...servers[0], host: handle.host, port: handle.port },
      this.url.session,
      this.config,
    );
    const { login, http } = endpoint;
    const hasSecrets =
      login.method === 'kerberos' || login.password || http?.cookies.size || Object.keys(http?.headers ?? {}).length;
    if (!server && hasSecrets) throw new LinkError('login', "it is not one of this warehouse's servers");
    return endpoint;
  }
}

/** A gateway answers a session's first statement only once its engine has started. */
function unreachable(error: unknown): never {
  if (!(error instanceof StatementError)) throw error;
  throw new BackfillError('warehouse-unreachable', `The gateway's engine did not answer: ${error.message}`);
}
