import type { DatabaseConfig } from '../exports/export-job';
import type { Job } from '../model/input/job-types';
import type { RunOptions } from '../model/input/schema';
import type { StepProgress } from '../model/record/progress';
import type { Warehouse } from '../warehouse/session';
import type { EarlyInspection } from './early-inspection';
import type { SpareSessions } from './window/spare-sessions';

export interface NamedWarehouse {
  warehouse: Warehouse;
  /** What a run remembers of it, so that it is never continued on another. */
  identity: string;
  /** The variables in its URL. */
  vars: Record<string, string>;
  caFile?: string;
}

/** All that the activities need from their worker. Secrets stay behind these functions. */
export interface Dependencies {
  /** The default one for no name. Throws a `BackfillError` for a name that the worker does not know, as the others do. */
  warehouse(name: string | undefined): NamedWarehouse;
  database(name: string): DatabaseConfig;
  webhook(nameOrUrl: string): string;
  scriptFolders: string[];
  defaults?: RunOptions;
  /** Most statements that this worker's windows have running at once. */
  maxStatements: number;
  /** Whoever stops the worker closes them. Without it, each window has a new session. */
  spareSessions?: SpareSessions;
  earlyInspection?: EarlyInspection;
  /** For a private worker, which trusts nothing that it reads from Temporal. */
  owner?: {
    /** Throws unless this is the earlier execution that the owner meant to continue. */
    admit(earlier: Job, progress: StepProgress[]): void;
    onLoaded(job: Job): void;
  };
}
