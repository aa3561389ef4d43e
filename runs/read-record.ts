import type { Client } from '@temporalio/client';
import { BackfillError } from '../model/errors';
import { isCap } from '../model/input/defaults';
import { keysOfActivity, windowKey } from '../model/record/progress';
import { expand, type StoredRecord } from '../model/record/stored';
import type { RunRecord, RunStatus, WindowRecord } from '../model/record/types';
import { type Execution, isOpen, latestExecution, memoOf, pendingActivities, typeOf } from './executions';
import { closingOf, outcomesOf, unseenSignals } from './history';

type Described = Pick<Execution, 'workflowId' | 'type' | 'status' | 'startTime' | 'closeTime' | 'memo'>;

export async function findExecution(client: Client, id: string): Promise<Execution> {
  const execution = await latestExecution(client, id);
  if (execution && typeOf(execution)) return execution;
  throw new BackfillError(
    'not-found',
    `There is no run "${id}" in the namespace ${client.options.namespace}. "backfill list" shows those that Temporal keeps.`,
  );
}

/** What the memo says, which is all that is known of a run that is open or was ended from outside. */
export function recordInMemo(execution: Described): StoredRecord {
  const { backfillRun, backfillProgress } = memoOf(execution);
  const { origin, warehouse, ...run } = backfillRun ?? { origin: '', warehouse: '' };
  const record: StoredRecord = {
    version: 1,
    id: execution.workflowId,
    type: typeOf(execution) ?? 'backfill',
    status: 'running',
    from: null,
    to: null,
    startedAt: execution.startTime.toISOString(),
    concurrency: 0,
    steps: [],
    windows: [],
    progress: [],
    tables: [],
    warnings: [],
    ...run,
    ...backfillProgress,
  };
  const closedAs: Record<string, RunStatus> = {
    COMPLETED: 'completed',
    CANCELLED: 'cancelled',
    TERMINATED: 'cancelled',
    FAILED: 'failed',
    TIMED_OUT: 'failed',
  };
  const status = closedAs[execution.status.name];
  return status ? { ...record, status, phase: undefined, endedAt: execution.closeTime?.toISOString() } : record;
}

export async function storedRecordOf(client: Client, execution: Execution): Promise<StoredRecord> {
  const { record, error } = isOpen(execution) ? {} : await closingOf(client, execution);
  return record ?? { ...recordInMemo(execution), ...(error && { error }) };
}

/**
 * Needs no worker. `detail` says how far to look in the history for what the memo or result had no room for:
 * nowhere, where a window's state depends on it, or everywhere.
 */
export async function readRecord(
  client: Client,
  execution: Execution,
  detail: 'none' | 'states' | 'all',
): Promise<RunRecord> {
  const stored = await storedRecordOf(client, execution);
  const record = expand(stored);
  const keys = record.windows.map(windowKey);
  const running = new Map(
    record.windows.filter(({ status }) => status === 'running').map((window) => [windowKey(window), window]),
  );
  for (const { id, attempt, started, state, lastFailure } of await pendingActivities(client, execution)) {
    const error = (started && state?.attempts === attempt ? state.error : undefined) ?? lastFailure;
    for (const key of keysOfActivity(id, keys)) {
      const window = running.get(key);
      if (!window) continue;
      running.delete(key);
      Object.assign(window, {
        attempts: window.attempts + attempt,
        timeline: state?.timeline,
        statement: state?.statement,
        error,
      });
    }
  }

  // A window that is running without an activity has ended, and no worker has been there to note it.
  const isShort =
    detail === 'all'
      ? record.windows.some(({ attempts, timeline }) => attempts > 0 && !timeline)
      : stored.windowsCut && isOpen(execution) && record.windows.some(lacksCause);
  if (detail !== 'none' && (running.size > 0 || isShort)) {
    const outcomes = await outcomesOf(client, execution, keys, detail === 'all');
    for (const window of record.windows) {
      const { status, attempts, overloaded, stop, more, changes, ...known } = outcomes.get(windowKey(window)) ?? {};
      if (more && isOpen(execution)) continue;
      if (status && running.has(windowKey(window)))
        Object.assign(window, known, { status, attempts: window.attempts + (attempts ?? 0) });
      else if (status === window.status) Object.assign(window, { ...known, ...window });
    }
  }
  if (detail !== 'none' && isOpen(execution) && execution.raw.pendingWorkflowTask) {
    for (const { name, value } of await unseenSignals(client, execution)) {
      if (name === 'pause' || name === 'resume') record.status = name === 'pause' ? 'paused' : 'running';
      if (name === 'setConcurrency' && isCap(value)) record.concurrency = value;
    }
  }
  if (!isOpen(execution))
    for (const window of record.windows) if (window.status === 'running') window.status = 'cancelled';
  return record;
}

function lacksCause({ status, error }: WindowRecord): boolean {
  return (status === 'failed' || status === 'unknown') && error === undefined;
}
