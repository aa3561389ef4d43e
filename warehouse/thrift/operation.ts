import { setTimeout as sleep } from 'node:timers/promises';
import type { Cell } from '../../model/record/types';
import type { Column } from '../../model/tables';
import { type Operation, type OperationHandle, type Progress, type ResultSet, StatementError } from '../session';
import { LinkError } from './channel';
import { classify } from './classify';
import { unlessAborted } from './deadline';
import { decodeColumn, decodeRows } from './decode-rows';
import { lost, type SessionContext, toStatementError } from './failure';
import { FETCH_NEXT, identifierToText, type OperationStatus, type WireOperation } from './messages';
import { OperationLog } from './operation-log';
import type { RowLimit } from './row-limit';

const STATE = { running: 1, finished: 2, cancelled: 3, closed: 4, error: 5, unknown: 6, timedOut: 8 } as const;
const WAITING_FOR_LOCK = 'waiting for a lock: see SHOW LOCKS';
const FETCH_ROWS = 0;
const PAGE_ROWS = 5000;
/** Servers hold a poll until the statement ends or seconds pass. One that answers at once is polled ever slower. */
const POLL_GAP_MS = { least: 5, most: 1000, shareOfElapsed: 0.1 };
const PROGRESS_GAP_MS = 1000;
const RECONNECT = { forMs: 6000, gapMs: 500 };

export class ThriftOperation implements Operation {
  readonly handle: OperationHandle;
  private readonly serverLog: OperationLog;
  private hasResult: boolean;

  constructor(
    private readonly context: SessionContext,
    private readonly operationHandle: WireOperation,
    private readonly sql?: string,
    private readonly limit?: RowLimit,
  ) {
    this.handle = { ...identifierToText(operationHandle.operationId), type: operationHandle.operationType };
    this.hasResult = operationHandle.hasResultSet;
    this.serverLog = new OperationLog(context.pool, operationHandle, context.redact);
  }

  async wait({ signal, onProgress }: Parameters<Operation['wait']>[0] = {}): Promise<void> {
    try {
      await unlessAborted(signal, this.follow(signal, onProgress));
    } catch (error) {
      if (!signal?.aborted) throw toStatementError(error, this.context);
      await this.cancel();
      throw signal.reason;
    }
  }

  async rows(maxRows = Infinity): Promise<ResultSet> {
    const columns = await this.columns();
    const rows: Cell[][] = [];
    // One row more than wanted tells whether the result is cut.
    while (columns.length > 0 && rows.length <= maxRows) {
      const page = await this.fetch(Math.min(PAGE_ROWS, maxRows + 1 - rows.length));
      if (page.length === 0) break;
      for (const row of page) rows.push(row);
    }
    if (rows.length === 0 && isSparkPlaceholder(columns)) return { columns: [], rows, cut: false };
    const cut = rows.length > maxRows || ((await this.limit?.isReached(rows.length)) ?? false);
    return { columns, rows: rows.slice(0, maxRows), cut };
  }

  /** An empty result gives one empty page, for its columns. */
  async *pages(pageRows: number): AsyncIterable<ResultSet> {
    const columns = await this.columns();
    // Only an empty page marks the end: Spark always denies having more rows, and Hive caps the page size.
    let rows = columns.length > 0 ? await this.fetch(pageRows) : [];
    if (rows.length === 0) yield { columns, rows, cut: false };
    for (; rows.length > 0; rows = await this.fetch(pageRows)) yield { columns, rows, cut: false };
  }

  log(): Promise<string[]> {
    return this.serverLog.take();
  }

  async close(): Promise<void> {
    await this.context.pool.call('closeOperation', { operationHandle: this.operationHandle }).catch(() => {});
  }

  /** Where this fails, closing the session is what stops the statement, and that reports whether it could. */
  private async cancel(): Promise<void> {
    await this.context.pool.call('cancelOperation', { operationHandle: this.operationHandle }).catch(() => {});
  }

  private async follow(signal?: AbortSignal, onProgress?: (progress: Progress) => void): Promise<void> {
    const started = performance.now();
    let reported = started;
    while (!signal?.aborted) {
      const asked = performance.now();
      const status = await this.poll(signal);
      const finished = this.hasFinished(status);
      this.context.pool.serverWasDown = false;
      if (finished) return;
      if (onProgress && performance.now() - reported >= PROGRESS_GAP_MS) {
        await this.serverLog.refresh();
        reported = performance.now();
        const isBlocked = status.operationState === STATE.running && this.serverLog.awaitsLocks;
        const message = isBlocked ? WAITING_FOR_LOCK : this.serverLog.latest;
        if (!signal?.aborted) onProgress({ fraction: fractionOf(status), message });
      }
      const { least, most, shareOfElapsed } = POLL_GAP_MS;
      const rest = asked + Math.min(most, least + (asked - started) * shareOfElapsed) - performance.now();
      if (rest > 0) await sleep(rest);
    }
    signal.throwIfAborted();
  }

  /** On Hive and Kyuubi a statement outlives its connection, so a new one can go on following it. */
  private async poll(signal?: AbortSignal): Promise<OperationStatus> {
    const { pool } = this.context;
    // Asked for progress before it has any, Hive holds the poll for up to 30 s and notices the end late.
    const request = { operationHandle: this.operationHandle, getProgressUpdate: this.serverLog.jobIsRunning };
    let giveUpAt: number | undefined;
    for (;;) {
      try {
        return await pool.call('getOperationStatus', request);
      } catch (error) {
        if (!(error instanceof LinkError) || error.link === 'login' || pool.isClosed || signal?.aborted) throw error;
        giveUpAt ??= performance.now() + RECONNECT.forMs;
        if (performance.now() >= giveUpAt) throw error;
        await sleep(RECONNECT.gapMs);
      }
    }
  }

  /** Throws for a statement that has ended in any other way. */
  private hasFinished(status: OperationStatus): boolean {
    switch (status.operationState) {
      case STATE.finished:
        this.hasResult = status.hasResultSet ?? this.hasResult;
        return true;
      case STATE.error:
        throw classify(status, this.sql, this.context.redact);
      case STATE.timedOut:
        throw new StatementError("The server's own query timeout stopped the statement.", 'transient', {
          beforeCommit: false,
        });
      case STATE.cancelled:
        throw lost('The statement was cancelled on the server.', this.context.pool);
      case STATE.closed:
      case STATE.unknown:
      case null:
        throw lost('The server closed the statement before its outcome was known.', this.context.pool);
      default:
        return false;
    }
  }

  private async columns(): Promise<Column[]> {
    if (!this.hasResult) return [];
    const { schema } = await this.context.pool
      .call('getResultSetMetadata', { operationHandle: this.operationHandle })
      .catch((error) => Promise.reject(toStatementError(error, this.context)));
    return schema?.columns.map(decodeColumn) ?? [];
  }

  /** Never repeated: the server has moved on, so a second try would skip a page. */
  private async fetch(maxRows: number): Promise<Cell[][]> {
    const { results } = await this.context.pool
      .call('fetchResults', {
        operationHandle: this.operationHandle,
        maxRows,
        fetchType: FETCH_ROWS,
        orientation: FETCH_NEXT,
      })
      .catch((error) => Promise.reject(toStatementError(error, this.context)));
    return decodeRows(results);
  }
}

function fractionOf({ progressUpdateResponse: progress }: OperationStatus): number | undefined {
  if (!progress?.rows.length || !Number.isFinite(progress.progressedPercentage)) return undefined;
  return Math.min(1, Math.max(0, progress.progressedPercentage));
}

/** Spark describes a statement without a result as one empty column of this name. */
function isSparkPlaceholder(columns: Column[]): boolean {
  return columns.length === 1 && columns[0]?.name === 'Result' && columns[0].type === 'string';
}
