import {
  ApplicationFailure,
  CancelledFailure,
  defineQuery,
  defineSignal,
  isCancellation,
  setCurrentDetails,
  setHandler,
  TemporalFailure,
  upsertMemo,
  workflowInfo,
} from '@temporalio/workflow';
import type { DateRange } from '../model/calendar/types';
import { BackfillError, isErrorCode } from '../model/errors';
import { isCap, LIMITS } from '../model/input/defaults';
import type { BackfillInput } from '../model/input/schema';
import { jsonBytes, PAYLOAD_BYTES, within } from '../model/payload';
import { fitDiff } from '../model/record/diff';
import { fitTables } from '../model/record/fit';
import { Ledger } from '../model/record/ledger';
import type { Lineage, RunMemo, StoredRecord } from '../model/record/stored';
import type { RunRecord, RunStatus, StepRecord, TableRecord } from '../model/record/types';
import { shorten } from '../model/text';
import { detailsOnCancel } from './interceptors';

/** Temporal wants a memo small, and stores each change of it in the history. */
const MEMO_WINDOW_BYTES = 1200;
const MEMO_WARNING_BYTES = 4000;

/** What a run's record says of its windows. A `Ledger` is one. */
export type Windows = Pick<Ledger, 'progress' | 'list' | 'count' | 'size'>;

/** What signals have set, and what else outlives one execution. */
export interface Control {
  paused: boolean;
  concurrency?: number;
  startedAt: string;
  warnings: string[];
}

/** A run's record as it grows, with the signals that steer it and the three ways to read it: query, memo and result. */
export class RunState {
  readonly control: Control;
  phase: RunRecord['phase'] = 'inspecting';
  /** Until this is set the memo stays empty, so that a refused input cannot hide the progress of an earlier run. */
  lineage: Lineage | undefined;
  range: DateRange | null = null;
  steps: StepRecord[] = [];
  windows: Windows = new Ledger([]);
  tables: TableRecord[] = [];
  diff: RunRecord['diff'];
  undone: RunRecord['undone'];
  keptUntil: string | undefined;
  waitsUntil: string | undefined;
  claim: RunMemo['backfillClaim'] | undefined;
  /** The cap when no signal has set one. */
  ownCap = 0;
  error: RunRecord['error'];
  /** Goes into the record of an unfinished run, so that a saved copy can continue it. */
  input: BackfillInput | undefined;
  /** Counts signals, so that a loop can wait for the next. */
  signals = 0;
  private cancellation: unknown;
  private endedAt: string | undefined;
  private readonly published = new Map<string, string>();

  constructor(
    private readonly type: RunRecord['type'],
    carried?: Control,
  ) {
    this.control = carried ?? { paused: false, startedAt: new Date().toISOString(), warnings: [] };
    const onSignal = (change: () => void): void => {
      change();
      this.signals++;
      this.publish();
    };
    setHandler(defineSignal('pause'), () => onSignal(() => Object.assign(this.control, { paused: true })));
    setHandler(defineSignal('resume'), () => onSignal(() => Object.assign(this.control, { paused: false })));
    setHandler(defineSignal<[unknown]>('setConcurrency'), (cap) => onSignal(() => this.setConcurrency(cap)));
    setHandler(defineQuery<StoredRecord>('status'), () => this.record());
  }

  get cap(): number {
    return this.control.concurrency ?? this.ownCap;
  }

  get status(): RunStatus {
    if (this.endedAt === undefined) return this.control.paused ? 'paused' : 'running';
    if (this.cancellation) return 'cancelled';
    return this.error || this.windows.count('done') < this.windows.size ? 'failed' : 'completed';
  }

  warn(...messages: string[]): void {
    const { warnings } = this.control;
    for (const message of messages.map((text) => shorten(text, 1000)))
      if (!warnings.includes(message) && warnings.length < 100) warnings.push(message);
  }

  enter(phase: RunRecord['phase']): void {
    this.phase = phase;
    this.publish();
  }

  publish(): void {
    if (!this.lineage) return;
    const { version, id, type, from, to, startedAt, steps, warnings, ...progress } = this.summary();
    const memo: Partial<RunMemo> = {
      backfillRun: {
        version,
        id,
        type,
        from,
        to,
        startedAt,
        steps,
        warnings: within(MEMO_WARNING_BYTES, warnings),
        ...this.lineage,
      },
      backfillProgress: { ...progress, tables: [], ...this.windows.list(MEMO_WINDOW_BYTES) },
      backfillClaim: this.claim,
    };
    const changed = Object.entries(memo).filter(
      ([key, value]) => value !== undefined && this.published.get(key) !== JSON.stringify(value),
    );
    for (const [key, value] of changed) this.published.set(key, JSON.stringify(value));
    if (changed.length > 0) upsertMemo(Object.fromEntries(changed));
    setCurrentDetails(this.headline());
  }

  /** Notes why the run cannot go on. A fault in our own code is thrown on, so that a corrected worker can carry on. */
  fail(error: unknown): void {
    if (isCancellation(error)) {
      this.cancellation = error;
    } else if (error instanceof BackfillError) {
      this.error = { code: error.code, message: error.message };
    } else if (error instanceof TemporalFailure) {
      const type = error.cause instanceof ApplicationFailure ? error.cause.type : undefined;
      this.error = { code: isErrorCode(type) ? type : undefined, message: shorten(causeOf(error), 8000) };
    } else {
      throw error;
    }
  }

  end(): void {
    this.endedAt = new Date().toISOString();
    this.enter(undefined);
  }

  /** The workflow's result; for a run that did not complete, a failure that carries the record. */
  result(): StoredRecord {
    const record = this.record();
    if (record.status === 'completed') return record;
    if (record.status === 'failed')
      throw ApplicationFailure.nonRetryable(
        this.error?.message ?? this.headline(),
        this.error?.code ?? 'WindowsFailed',
        record,
      );
    detailsOnCancel(record);
    throw new CancelledFailure(this.headline(), [record]);
  }

  record(bytes = PAYLOAD_BYTES): StoredRecord {
    const { status } = this;
    const base = {
      ...this.summary(),
      diff: this.diff && { ...this.diff, tables: fitDiff(this.diff.tables, bytes / 3) },
      undone: this.undone?.map((table) => ({ ...table, left: within(bytes / 10, table.left) })),
      keptUntil: this.keptUntil,
      input: (status === 'failed' || status === 'cancelled') && bytes === PAYLOAD_BYTES ? this.input : undefined,
    };
    const tables = fitTables(this.tables, (bytes - jsonBytes(base)) / 2);
    return { ...base, tables, ...this.windows.list(bytes - jsonBytes(base) - jsonBytes(tables)) };
  }

  private summary(): Omit<StoredRecord, 'tables' | 'windows'> {
    return {
      version: 1,
      id: workflowInfo().workflowId,
      type: this.type,
      status: this.status,
      phase: this.phase,
      from: this.range?.from ?? null,
      to: this.range?.to ?? null,
      startedAt: this.control.startedAt,
      endedAt: this.endedAt,
      waitsUntil: this.endedAt === undefined ? this.waitsUntil : undefined,
      concurrency: this.cap,
      steps: this.steps,
      progress: this.windows.progress(),
      warnings: this.control.warnings,
      error: this.error,
    };
  }

  private headline(): string {
    const counts = (['running', 'failed', 'unknown', 'skipped'] as const).map(
      (status) => [this.windows.count(status), status] as const,
    );
    const others = counts.filter(([count]) => count > 0).map(([count, status]) => `, ${count} ${status}`);
    const dates = this.range ? ` from ${this.range.from} to ${this.range.to}` : '';
    return `${this.windows.count('done')} of ${this.windows.size} windows done${dates}${others.join('')}${this.control.paused ? ' (paused)' : this.waitsUntil ? ` (waiting until ${this.waitsUntil})` : ''}.`;
  }

  private setConcurrency(cap: unknown): void {
    if (isCap(cap)) this.control.concurrency = cap;
    else
      this.warn(
        `The signal setConcurrency was ignored: it takes a whole number from 1 to ${LIMITS.concurrency}, not ${JSON.stringify(cap)}.`,
      );
  }
}

/** The innermost message, since an activity's failure only says that it failed. */
export function causeOf(error: unknown): string {
  return error instanceof Error ? (error.cause ? causeOf(error.cause) : error.message) : String(error);
}
