import type { KeptRecord } from '../model/aside';
import type { BackfillInput, CompactInput, UndoInput } from '../model/input/schema';
import type { QueryResult, RunRecord, TableRecord } from '../model/record/types';
import type { RunningWorker } from '../workers/worker';
import type { AttendOptions } from './attend';
import type { BackfillOptions, Context } from './context';
import type { RunSummary } from './control';
import type { Diff } from './diff';
import type { Check } from './doctor';
import type { Plan } from './dry-run';
import type { FilesInput } from './files';
import type { KeptInput } from './kept';
import type { ResumeChanges } from './resume';
import type { StartOptions } from './run';
import type { ScheduleOptions, ScheduleSummary } from './schedules';
import type { SqlInput } from './sql';

/** All that the command line does. A refusal or an unreachable server rejects with a `BackfillError`. */
export interface Backfill {
  /** What `run` would send. Writes nothing, and needs no Temporal. */
  plan(input: BackfillInput, options?: Pick<StartOptions, 'id'>): Promise<Plan>;
  /** Runs with a worker in this process. Resolves with the record, also where windows failed. */
  run(input: BackfillInput, options?: StartOptions & AttendOptions): Promise<RunRecord>;
  /** What `run` would change, with a worker in this process. Writes nothing. */
  diff(input: BackfillInput, options?: StartOptions & AttendOptions): Promise<Diff>;
  /** Puts back what a run with `keepOld` replaced, with a worker in this process. */
  undo(input: UndoInput, options?: AttendOptions): Promise<RunRecord>;
  /** What runs have kept or left unpublished. Needs no Temporal. */
  kept(input?: KeptInput): Promise<KeptRecord[]>;
  /** Drops what `kept` lists for an id, or what has expired. */
  dropKept(input: KeptInput): Promise<KeptRecord[]>;
  /** Hands the run to the standing workers. */
  start(input: BackfillInput, options?: StartOptions): Promise<{ id: string }>;
  /** Lets a paused run go on, or continues an unfinished one, by its id or from its saved record. */
  resume(run: string | RunRecord, changes?: ResumeChanges, options?: AttendOptions): Promise<RunRecord>;
  /** Waits for a run's end. `signal` stops the waiting, not the run. */
  follow(id: string, options?: Pick<AttendOptions, 'onRecord' | 'signal'>): Promise<RunRecord>;
  /** `timelines` reads the whole history, for the attempts of every window of a large run. */
  status(id: string, options?: { timelines?: boolean }): Promise<RunRecord>;
  /** The newest runs first. */
  list(limit?: number): Promise<RunSummary[]>;
  pause(id: string): Promise<void>;
  setConcurrency(id: string, cap: number): Promise<void>;
  /** Resolves when the server has stopped the run's statements. */
  cancel(id: string): Promise<RunRecord>;
  files(input: FilesInput): Promise<TableRecord>;
  /** Merges a table's small files, with a worker in this process. */
  compact(input: CompactInput, options?: Pick<StartOptions, 'id'> & AttendOptions): Promise<RunRecord>;
  /** Runs statements once, with no guard and no retry. */
  sql(input: SqlInput, options?: { maxRows?: number; signal?: AbortSignal }): Promise<QueryResult[]>;
  createSchedule(input: BackfillInput, options: ScheduleOptions): Promise<{ id: string }>;
  listSchedules(): Promise<ScheduleSummary[]>;
  pauseSchedule(id: string): Promise<void>;
  resumeSchedule(id: string): Promise<void>;
  deleteSchedule(id: string): Promise<void>;
  /** Starts a standing worker on the task queue. */
  worker(options?: { drainTimeoutMs?: number }): Promise<RunningWorker>;
  doctor(): Promise<Check[]>;
  close(): Promise<void>;
}

/** Each part is loaded when it is first used: Temporal's SDK alone takes most of a second. */
const load = {
  compact: (): typeof import('./compact') => require('./compact'),
  context: (): typeof import('./context') => require('./context'),
  control: (): typeof import('./control') => require('./control'),
  diff: (): typeof import('./diff') => require('./diff'),
  kept: (): typeof import('./kept') => require('./kept'),
  undo: (): typeof import('./undo') => require('./undo'),
  doctor: (): typeof import('./doctor') => require('./doctor'),
  follow: (): typeof import('../runs/follow') => require('../runs/follow'),
  plan: (): typeof import('./dry-run') => require('./dry-run'),
  resume: (): typeof import('./resume') => require('./resume'),
  run: (): typeof import('./run') => require('./run'),
  schedules: (): typeof import('./schedules') => require('./schedules'),
  sql: (): typeof import('./sql') => require('./sql'),
  tables: (): typeof import('./files') => require('./files'),
};

function openToAll(taskQueue: string): string {
  return `Temporal's development server cannot tell users apart. While this worker runs, any user of this machine can start a workflow on the task queue "${taskQueue}", and so run SQL under the worker's login; they can also read every run's SQL and results. On a shared machine, use "backfill run", or a Temporal cluster with logins.`;
}

/** Nothing connects until it is needed. */
export function createBackfill(options: BackfillOptions = {}): Backfill {
  return backfillOn(new (load.context().Context)(options));
}

/** For our own command, which has its process to itself. */
export function commandsBackfill(options: BackfillOptions): Backfill {
  return backfillOn(new (load.context().Context)(options, true));
}

function backfillOn(context: Context): Backfill {
  const call = <Result>(operation: () => Promise<Result>): Promise<Result> => context.explained(operation);
  return {
    plan: (input, { id } = {}) => call(() => load.plan().plan(context, input, id)),
    run: (input, how) => call(() => load.run().run(context, input, how)),
    diff: (input, how) => call(() => load.diff().diff(context, input, how)),
    undo: (input, how) => call(() => load.undo().undo(context, input, how)),
    kept: (input = {}) => call(() => load.kept().kept(context, input)),
    dropKept: (input) => call(() => load.kept().kept(context, input, true)),
    start: (input, how) => call(() => load.run().start(context, input, how)),
    resume: (run, changes, how) => call(() => load.resume().resume(context, run, changes, how)),
    follow: (id, how) =>
      call(async () => {
        const { client, revive } = await context.temporal();
        return load.follow().follow(client, id, { ...how, onUnreachable: revive });
      }),
    status: (id, how) => call(() => load.control().status(context, id, how)),
    list: (limit) => call(() => load.control().list(context, limit)),
    pause: (id) => call(() => load.control().pause(context, id)),
    setConcurrency: (id, cap) => call(() => load.control().setConcurrency(context, id, cap)),
    cancel: (id) => call(() => load.control().cancel(context, id)),
    files: (input) => call(() => load.tables().files(context, input)),
    compact: (input, how) => call(() => load.compact().compact(context, input, how)),
    sql: (input, how) => call(() => load.sql().sql(context, input, how)),
    createSchedule: (input, how) => call(() => load.schedules().createSchedule(context, input, how)),
    listSchedules: () => call(() => load.schedules().listSchedules(context)),
    pauseSchedule: (id) => call(() => load.schedules().changeSchedule(context, id, 'pause')),
    resumeSchedule: (id) => call(() => load.schedules().changeSchedule(context, id, 'unpause')),
    deleteSchedule: (id) => call(() => load.schedules().changeSchedule(context, id, 'delete')),
    worker: ({ drainTimeoutMs } = {}) =>
      call(async () => {
        const hasNamed = Object.keys(context.config.warehouses ?? {}).length > 0;
        const chosen = await (hasNamed ? context.optionalWarehouse() : context.warehouse());
        const { taskQueue } = context;
        if (await (await context.temporal()).isDevelopmentServer()) context.note(openToAll(taskQueue));
        return context.startWorker({ taskQueue, dependencies: context.dependencies(chosen), drainTimeoutMs });
      }),
    doctor: () => load.doctor().doctor(context),
    close: () => context.close(),
  };
}
