import { BackfillError, messageOf } from '../model/errors';
import { type Session, StatementError } from '../warehouse/session';
import { withoutPassword } from './address';
import { findDateColumn } from './dates';
import type { DatabaseConfig, ExportHooks, ExportJob } from './export-job';
import { keyColumnsOf } from './key-columns';
import { replaceWindow } from './replace-window';
import { describeOnSpark } from './spark-columns';
import { withSparkStaging } from './spark-route';
import { withDatabase } from './with-database';
import { stageThroughWorker } from './worker-route';

/**
 * Replaces one window's rows in the target. Both routes first fill a staging table with text, so the target is
 * locked only for the swap, and one set of checks guards every value.
 */
export async function exportWindow(session: Session, job: ExportJob, hooks: ExportHooks): Promise<{ rows: number }> {
  const { signal } = hooks;
  if (job.window && job.dateColumn === undefined) {
    throw new BackfillError(
      'invalid-input',
      `The export to ${job.table} runs in windows but has no dateColumn, so a window cannot tell its own rows. Set export.dateColumn.`,
    );
  }
  try {
    return await withDatabase(job.database, signal, async (database) => {
      const target = await database.describe(job.table);
      const dateColumn = job.dateColumn === undefined ? undefined : findDateColumn(target, job.dateColumn, job);
      const run = { session, job, database, target, dateColumn, keyColumns: keyColumnsOf(target, job), signal };
      const source = await describeOnSpark(run);
      const rows =
        job.route === 'spark'
          ? await withSparkStaging(run, source, (staged) => replaceWindow(run, staged, hooks))
          : await replaceWindow(run, await stageThroughWorker(run, source), hooks);
      return { rows };
    });
  } catch (error) {
    signal.throwIfAborted();
    throw withoutPassword(error, job.database);
  }
}

/** Refuses a target that no window like this one could be exported to. Writes nothing. */
export async function checkExportTarget(
  config: DatabaseConfig,
  { table, dateColumn, hourColumn }: Pick<ExportJob, 'table' | 'dateColumn' | 'hourColumn'>,
  window: ExportJob['window'] = null,
): Promise<void> {
  try {
    await withDatabase(config, undefined, async (database) => {
      const target = await database.describe(table);
      if (dateColumn !== undefined) findDateColumn(target, dateColumn, { window, hourColumn });
      keyColumnsOf(target, { window, hourColumn });
    });
  } catch (error) {
    const code =
      error instanceof StatementError && (error.kind === 'permanent' ? 'invalid-input' : 'warehouse-unreachable');
    throw withoutPassword(
      code ? new BackfillError(code, `Cannot inspect ${table}: ${messageOf(error)}`) : error,
      config,
    );
  }
}
