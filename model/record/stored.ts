// What Temporal keeps of a run. Later releases read all of it: add optional fields, and change none.
import type { DateRange } from '../calendar/types';
import type { Job } from '../input/job-types';
import { attemptsOf, nameWindow, type StepProgress, statesOf, windowKey, windowsOf } from './progress';
import type { RunRecord, WindowRecord } from './types';

/** The ids of the activities that fix a run's job and its plan, by which a history is searched for their results. */
export const LOAD_ID = 'load';
export const INSPECT_ID = 'inspect';

/** A record that fits a payload. With `windowsCut`, `windows` lists only the notable ones and `progress` holds all. */
export interface StoredRecord extends RunRecord {
  progress: StepProgress[];
  windowsCut?: boolean;
}

export interface Claim {
  /** In the name of a family of tables, such as `dw.log_#`, each `#` stands for a date. */
  table: string;
  location?: string;
  /** Null for the whole table. */
  range: DateRange | null;
}

/** The workflow's memo, which can be read with no worker alive. Each key is written only when it changes. */
export interface RunMemo {
  backfillRun: Pick<StoredRecord, 'version' | 'id' | 'type' | 'from' | 'to' | 'startedAt' | 'steps' | 'warnings'> &
    Lineage;
  backfillProgress: Omit<StoredRecord, keyof RunMemo['backfillRun']>;
  backfillClaim: { held: boolean; claims: Claim[] };
}

export interface Lineage {
  /** The execution that began the run which this one continues. */
  origin: string;
  /** The warehouse's hosts and database, or `local`. */
  warehouse: string;
}

/** For each target, short digests of its partitions as they were before the run. */
export type Baseline = Record<string, string>;

/** The result of the first activity, which fixes what the run does. */
export interface Loaded extends Lineage {
  job: Job;
  progress: StepProgress[];
  /** What earlier executions knew about windows that stay as they are. */
  windows: WindowRecord[];
  baseline?: Baseline;
  /** It was continued from a saved record. */
  fromRecord?: boolean;
  warnings: string[];
}

export function expand({ progress, windowsCut, ...record }: StoredRecord): RunRecord {
  if (!windowsCut) return record;
  const details = new Map(record.windows.map((window) => [windowKey(window), window]));
  const windows = progress.flatMap((step) => {
    const [states, attempts] = [statesOf(step), attemptsOf(step)];
    return windowsOf(step).map((dates, index): WindowRecord => {
      const window = nameWindow(step.name, dates);
      return {
        ...window,
        ...details.get(windowKey(window)),
        attempts: attempts[index] ?? 0,
        status: states[index] ?? 'pending',
      };
    });
  });
  return { ...record, windows };
}
