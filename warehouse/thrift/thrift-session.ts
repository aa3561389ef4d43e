import type { Operation, OperationHandle, ResultSet, Session, SessionHandle } from '../session';
import { LinkError } from './channel';
import { unlessAborted } from './deadline';
import { type SessionContext, toStatementError } from './failure';
import { identifierFromText, type WireSession } from './messages';
import { ThriftOperation } from './operation';
import { Refusal } from './rpc';

const INFO = { name: 17, version: 18 } as const;

export class ThriftSession implements Session {
  private readonly sessionHandle: WireSession;
  private closing: Promise<boolean> | undefined;

  constructor(
    private readonly context: SessionContext,
    readonly handle: SessionHandle,
  ) {
    this.sessionHandle = { sessionId: identifierFromText(handle) };
  }

  async serverInfo(): Promise<{ name: string; version: string }> {
    return { name: await this.info(INFO.name), version: await this.info(INFO.version) };
  }

  async submit(sql: string): Promise<Operation> {
    const { operationHandle } = await this.context.pool
      .call('executeStatement', { sessionHandle: this.sessionHandle, statement: sql, runAsync: true })
      .catch((error) => Promise.reject(toStatementError(error, this.context, sql)));
    return new ThriftOperation(this.context, operationHandle, sql);
  }

  async query(sql: string, { maxRows, signal }: Parameters<Session['query']>[1] = {}): Promise<ResultSet> {
    signal?.throwIfAborted();
    const submitting = this.submit(sql);
    try {
      const operation = await unlessAborted(signal, submitting);
      await operation.wait({ signal });
      return await unlessAborted(signal, operation.rows(maxRows));
    } finally {
      // Closing also stops a statement whose handle arrives only after an abort, which is not worth waiting for.
      const closing = submitting.then(
        (operation) => operation.close(),
        () => {},
      );
      if (!signal?.aborted) await closing;
    }
  }

  operation(handle: OperationHandle): Operation {
    const wire = { operationId: identifierFromText(handle), operationType: handle.type, hasResultSet: true };
    return new ThriftOperation(this.context, wire);
  }

  close(): Promise<boolean> {
    this.closing ??= this.closeOnServer().finally(() => this.disconnect());
    return this.closing;
  }

  disconnect(): void {
    this.context.pool.close();
  }

  private async closeOnServer(triesLeft = 2): Promise<boolean> {
    try {
      await this.context.pool.call('closeSession', { sessionHandle: this.sessionHandle });
      return true;
    } catch (error) {
      if (error instanceof Refusal) return error.isGone;
      // The connection may have died unnoticed. The pool has dropped it by now, and will make a new one.
      const wasStale = error instanceof LinkError && error.remedy === undefined;
      return wasStale && triesLeft > 1 && this.closeOnServer(triesLeft - 1);
    }
  }

  private async info(infoType: number): Promise<string> {
    const { infoValue } = await this.context.pool
      .call('getInfo', { sessionHandle: this.sessionHandle, infoType })
      .catch((error) => Promise.reject(toStatementError(error, this.context)));
    return infoValue.stringValue ?? '';
  }
}
