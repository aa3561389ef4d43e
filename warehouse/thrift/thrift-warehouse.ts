import { BackfillError } from '../../planning/errors';
import type { AttachedSession, Session, SessionHandle, Warehouse, WarehouseConfig } from '../session';
import { LinkError } from './channel';
import { classify } from './classify';
import { ConnectionPool } from './connection-pool';
import { dial } from './dial';
import { endpointOf } from './endpoint';
import { formatAddress, type JdbcUrl } from './jdbc-url';
import { identifierToText } from './messages';
import { openSession, sessionConfiguration } from './open-session';
import { Refusal } from './rpc';
import { redactorFor } from './secrets';
import { ThriftSession } from './thrift-session';

export class ThriftWarehouse implements Omit<Warehouse, 'identity'> {
  constructor(
    private readonly config: WarehouseConfig,
    private readonly url: JdbcUrl,
  ) {}

  async open({ settings = {}, signal }: Parameters<Warehouse['open']>[0] = {}): Promise<Session> {
    const redact = redactorFor(this.config, this.url, settings);
    const problems: string[] = [];
    for (const server of this.url.hosts) {
      const endpoint = endpointOf(server, this.url.session, this.config);
      try {
        const configuration = sessionConfiguration(this.url, settings);
        const { pool, sessionHandle } = await openSession(
          endpoint,
          () => dial(endpoint, signal),
          configuration,
          signal,
        );
        return new ThriftSession({ pool, redact }, { ...server, ...identifierToText(sessionHandle.sessionId) });
      } catch (error) {
        signal?.throwIfAborted();
        if (error instanceof Refusal)
          throw new BackfillError('invalid-input', classify(error.status, undefined, redact).message);
        if (!(error instanceof LinkError)) throw error;
        const problem = `${formatAddress(server)}: ${redact(error.message)}. ${error.remedy ?? ''}`.trim();
        if (error.link === 'login') throw new BackfillError('login-failed', `Cannot log in to ${problem}`);
        problems.push(problem);
      }
    }
    throw new BackfillError('warehouse-unreachable', `Cannot reach the warehouse at ${problems.join(' ')}`);
  }

  async attach(handle: SessionHandle): Promise<AttachedSession> {
    const pool = new ConnectionPool(endpointOf(handle, this.url.session, this.config));
    return new ThriftSession({ pool, redact: redactorFor(this.config, this.url) }, handle);
  }
}
