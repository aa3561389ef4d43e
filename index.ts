// The package's public face. Whatever is exported here must keep working in every later release.
export { type Backfill, createBackfill } from './api/backfill';
export type { BackfillOptions } from './api/context';
export type { Diff } from './api/diff';
export type { Plan } from './api/dry-run';
export type { ScheduleOptions, ScheduleSummary } from './api/schedules';
export type { KeptRecord } from './model/aside';
export { BackfillError, type ErrorCode } from './model/errors';
export type { BackfillInput, CompactInput, Pipeline, RunOptions, StepInput, UndoInput } from './model/input/schema';
export type { PartitionRecord, QueryResult, RunRecord, TableRecord, WindowRecord } from './model/record/types';
export { type BackfillConfig, defineConfig, definePipeline } from './workers/define-config';
export { backfillPlugin } from './workers/plugin';
