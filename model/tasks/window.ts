import type { Owner } from '../aside';
import type { DateRange } from '../calendar/types';
import type { Dialect } from '../dialect';
import type { Job, JobOptions } from '../input/job-types';
import type { Fusion, StepPlan } from '../plan';
import type { AttemptState } from '../record/outcome';
import type { Claim } from '../record/stored';
import type { TableFacts } from '../tables';
import type { OperationHandle, SessionHandle } from './handles';

export type AttemptOptions = Pick<JobOptions, 'warehouse' | 'retries' | 'timeout' | 'outageTimeout'>;

export interface WindowTask {
  /** Null for a step without dates. */
  window: DateRange | null;
  /** With this window's step only. */
  job: Job;
  plan: StepPlan;
  dialect: Dialect;
  /** Which of the run's slots it has, from 1. */
  slot: number;
  claims: Claim[];
  /** For the tables that it makes beside its targets. */
  owner?: Owner;
  /** The indexes of the statements to send, where the window runs in parts. */
  part?: { from: number; before?: number };
}

/** Several windows whose statements are fused. `window` is the first of them. */
export interface GroupTask extends WindowTask {
  group: { windows: DateRange[]; fusion: Fusion };
}

/** What was seen just before a statement was sent: that its partitions were empty, its table absent, or its table's version. */
export type Evidence =
  | { by: 'emptiness' | 'absence' }
  | { by: 'history'; table: Pick<TableFacts, 'name' | 'format'>; version: string | null; mark: string };

export interface Sent {
  /** Among the window's commands. */
  position: number;
  /** Further appends to the same partitions have followed it up to here, and share its evidence and its fate. */
  through?: number;
  /** An ISO timestamp. */
  at: string;
  evidence?: Evidence;
  /** No other such statement of the window came before it. */
  isFirst: boolean;
  /** Whether it has taken effect, once that is known. */
  took?: boolean;
}

/** Whether the next attempt may be able to tell what became of the statement in doubt. */
export function canSettle({ sent }: Checkpoint): boolean {
  return sent !== undefined && (sent.took !== undefined || sent.evidence !== undefined);
}

/** What an attempt leaves in its heartbeat for the next. */
export interface Checkpoint extends AttemptState {
  /** Attempts that count against the window's retries. */
  failures: number;
  /** Attempts that ended for a reason outside the SQL. */
  interruptions: number;
  /** Since when the server has been refusing work, in milliseconds. */
  refusedSince?: number;
  /** Recorded before anything is sent on it, and cleared once it is known to be closed. */
  session?: SessionHandle;
  /** The statement under way, and whether it is the window's last write. */
  operation?: { handle: OperationHandle; lastWrite: boolean; isSent?: boolean };
  /** With `doubt`: the latest statement that is unsafe to repeat. `operation.isSent` says that it is the one under way. */
  sent?: Sent;
  /** Every write of the script has finished; only queries, checks or the export are left. */
  written?: boolean;
}
