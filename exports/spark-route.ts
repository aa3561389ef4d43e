import { randomBytes } from 'node:crypto';
import { BackfillError } from '../model/errors';
import { StatementError } from '../warehouse/session';
import type { ExportRun, Staged } from './export-run';
import { createJdbcView } from './jdbc-view';
import type { SparkSource } from './spark-columns';
import { withDatabase } from './with-database';

const STAGING_PREFIX = 'backfill_stage_';
const STAGING_NAME = `^${STAGING_PREFIX}[0-9a-f]{24}$`;

/**
 * Has Spark's executors fill a staging table of this attempt's own, lends it, and drops it. The attempt holds a lock
 * named after the table for as long as its connection lives, so a table whose lock is free has been abandoned.
 */
export async function withSparkStaging<T>(
  run: ExportRun,
  source: SparkSource | undefined,
  use: (staged: Staged) => Promise<T>,
): Promise<T> {
  const { database, target } = run;
  if (!source) {
    throw new BackfillError(
      'invalid-input',
      `The export to ${target.name} cannot take route: spark on Hive. Use route: worker.`,
    );
  }
  const name = STAGING_PREFIX + randomBytes(12).toString('hex');
  const table = database.syntax.name(target.schema, name);
  await database.tryLock(name);
  try {
    const names = source.columns.map((column) => column.name);
    await database.createSharedStaging(table, names);
    await writeFromExecutors(run, source, name, table);
    const [count] = await database.query<{ n: unknown }>(`SELECT count(*) AS n FROM ${table}`);
    return await use({ table, columns: source.columns, rows: Number(count?.n) });
  } finally {
    // A failed swap still holds the table, and a broken connection could not drop it.
    await database.close();
    await dropStaging(run, name);
  }
}

async function writeFromExecutors(run: ExportRun, source: SparkSource, view: string, table: string): Promise<void> {
  const { session, job, signal } = run;
  await createJdbcView(run, view, table);
  try {
    // Each task commits on its own, and Spark may run one again after it has. The second run numbers its rows as the
    // first did, so the primary key turns it away.
    await session.query(
      `INSERT INTO ${view} SELECT monotonically_increasing_id(), * FROM (SELECT /*+ REPARTITION(${job.writers}) */ * FROM (${source.sql}))`,
      { signal },
    );
  } catch (error) {
    if (!(error instanceof StatementError)) throw error;
    // Whatever became of the statement, the target is untouched.
    const facts = { ...error.facts, beforeCommit: true };
    if (/duplicate (key|entry)/i.test(error.message)) {
      throw new StatementError('Spark ran a task again after it had written its rows.', 'transient', facts);
    }
    // Spark cannot read back an exception whose class came by ADD JAR.
    const reason =
      error.message === 'UnknownReason'
        ? "Spark's executors could not write to the database. The reason is in their logs."
        : error.message;
    throw new StatementError(reason, error.kind, facts);
  } finally {
    // The view holds the password. Failing this, it ends with the session.
    await session.query(`DROP VIEW IF EXISTS ${view}`).catch(() => {});
  }
}

/** Drops this attempt's table and every abandoned one. Never fails the window: a later export tries again. */
async function dropStaging({ job, target }: ExportRun, own: string): Promise<void> {
  await withDatabase(job.database, undefined, async (database) => {
    const { syntax } = database;
    const tables = await database.query<{ name: string }>(
      `SELECT table_name AS name FROM information_schema.tables
       WHERE table_schema = ${syntax.literal(target.schema)} AND ${syntax.matches('table_name', STAGING_NAME)}`,
    );
    for (const { name } of tables) {
      if (name === own || (await database.tryLock(name))) {
        await database.drop(syntax.name(target.schema, name)).catch(() => {});
      }
    }
  }).catch(() => {});
}
