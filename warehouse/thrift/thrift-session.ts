import {
  type Operation,
  type OperationHandle,
  RESULT_CUT,
  type ResultSet,
  type Session,
  type SessionHandle,
  StatementError,
} from '../session';
import { LinkError } from './channel';
import { unlessAborted } from './deadline';
import { type SessionContext, toStatementError } from './failure';
import { identifierFromText, type WireSession } from './messages';
import { ThriftOperation } from './operation';
import { ROW_LIMIT_REMEDY, RowLimit, type ServerTraits } from './row-limit';
import { Refusal } from './rpc';

const INFO = { name: 17, version: 18 } as const;
const ONLY_READS = /^\s*(select|with|show|desc|describe|explain|set)\b/i;

export class ThriftSession implements Session {
  readonly rowLimit: RowLimit;
  private readonly sessionHandle: WireSession;
  private closing: Promise<boolean> | undefined;
  private lastQuery: Promise<unknown> | undefined;

  constructor(
    private readonly context: SessionContext,
    readonly handle: SessionHandle,
    private readonly traits: ServerTraits = { provenRows: 0 },
  ) {
    this.sessionHandle = { sessionId: identifierFromText(handle) };
    this.rowLimit = new RowLimit(traits, (sql) => this.countRows(sql));
  }

  async serverInfo(): Promise<{ name: string; version: string }> {
    return { name: await this.info(INFO.name), version: await this.info(INFO.version) };
  }

  submit(sql: string): Promise<Operation> {
    this.rowLimit.notice(sql);
    return this.start(sql, this.rowLimit);
  }

  async query(
    sql: string,
    { maxRows = Infinity, mayBeCut, signal }: Parameters<Session['query']>[1] = {},
  ): Promise<ResultSet> {
    const run = (): Promise<ResultSet> =>
      unlessAborted(
        signal,
        this.inTurn(() => this.read(() => this.submit(sql), maxRows, signal)),
      );
    const isShort = ({ cut, rows }: ResultSet): boolean => cut && rows.length < maxRows;
    let result = await run();
    if (!isShort(result) || mayBeCut) return result;
    if (ONLY_READS.test(sql)) {
      await unlessAborted(signal, this.rowLimit.lift());
      result = await run();
      if (!isShort(result)) return result;
    }
    const what = /^\s*(show \w+|\w+)/i.exec(sql)?.[1] ?? 'a statement';
    throw new StatementError(
      `The server cuts results after ${result.rows.length} rows, so its answer to ${what} may not be whole. ${ROW_LIMIT_REMEDY}`,
      'permanent',
      { beforeCommit: false, errorClass: RESULT_CUT },
    );
  }

  /** A Hive session has one transaction, which the end of any of its statements commits or rolls back. */
  private inTurn(query: () => Promise<ResultSet>): Promise<ResultSet> {
    const earlier = this.lastQuery;
    const result = (async () => {
      if (earlier) this.traits.takesSeveral ??= /spark/i.test(await this.info(INFO.name));
      if (earlier && !this.traits.takesSeveral) await earlier;
      return query();
    })();
    const ended = Promise.allSettled([earlier, result]).then(() => {
      if (this.lastQuery === ended) this.lastQuery = undefined;
    });
    this.lastQuery = ended;
    return result;
  }

  private async countRows(sql: string): Promise<number | undefined> {
    try {
      return (await this.read(() => this.start(sql))).rows.length;
    } catch (error) {
      if (error instanceof StatementError && error.kind === 'permanent') return undefined;
      throw error;
    }
  }

  private async start(sql: string, limit?: RowLimit): Promise<Operation> {
    const { operationHandle } = await this.context.pool
      .call('executeStatement', { sessionHandle: this.sessionHandle, statement: sql, runAsync: true })
      .catch((error) => Promise.reject(toStatementError(error, this.context, sql)));
    return new ThriftOperation(this.context, operationHandle, sql, limit);
  }

  private async read(submit: () => Promise<Operation>, maxRows?: number, signal?: AbortSignal): Promise<ResultSet> {
    signal?.throwIfAborted();
    const submitting = submit();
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
