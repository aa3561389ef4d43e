import { type Check, convertColumn } from './conversions';
import type { Database } from './database';
import { windowDates } from './dates';
import type { ExportHooks } from './export-job';
import { type ExportRun, refusal, type Staged } from './export-run';
import { convertKey, ownRowsBy } from './key-columns';

const SHOWN_LENGTH = 80;

/**
 * Checks the staged rows, then puts them in place of the window's old ones in one transaction. Swaps on one table
 * take turns: so two attempts at one window cannot both insert, and windows cannot deadlock over each other's rows.
 * On a failure, the caller's closing of the connection rolls back.
 */
export async function replaceWindow(run: ExportRun, staged: Staged, hooks: ExportHooks): Promise<number> {
  const { database, target } = run;
  const { syntax } = database;
  const dates = await windowDates(run, staged.columns);
  const conversions = staged.columns.map((column) => {
    if (dates && column.target === run.dateColumn) return dates.convert(column);
    const key = run.keyColumns.find(({ target }) => target === column.target);
    return key ? convertKey(syntax, key, column) : convertColumn(syntax, column);
  });
  await runChecks(
    database,
    staged,
    conversions.flatMap((conversion) => conversion.checks),
  );

  const table = syntax.name(target.schema, target.table);
  await database.beginSwap(table);
  const conditions = [...(dates ? [dates.ownRows] : []), ...run.keyColumns.map((key) => ownRowsBy(syntax, key))];
  const ownRows = `${table}${conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : ''}`;
  // A source that has not been loaded yet looks just like this, and must not wipe what an application is showing.
  if (
    staged.rows === 0 &&
    !run.job.allowEmpty &&
    (await database.query(`SELECT 1 FROM ${ownRows} LIMIT 1`)).length > 0
  ) {
    throw refusal(
      `The query returned no row, and ${target.name} has rows${dates ? ' for these dates' : ''}. They were kept. ` +
        'Check the source, or pass --allow-empty to delete them.',
    );
  }
  // Not TRUNCATE, even for the whole table: it commits at once in MySQL, and blocks readers in PostgreSQL.
  await database.query(`DELETE FROM ${ownRows}`);
  if (staged.rows > 0) {
    const names = staged.columns.map((column) => syntax.name(column.target.name));
    const values = conversions.map((conversion) => conversion.value);
    await database.insertExactly(
      `INSERT INTO ${table} (${names.join(', ')}) SELECT ${values.join(', ')} FROM ${staged.table}`,
    );
  }
  await hooks.beforeCommit(staged.rows);
  hooks.signal.throwIfAborted();
  await database.query('COMMIT');
  return staged.rows;
}

/** One scan for all checks. */
async function runChecks(database: Database, staged: Staged, checks: Check[]): Promise<void> {
  if (checks.length === 0 || staged.rows === 0) return;
  const failed = `CASE ${checks.map(({ condition }, index) => `WHEN ${condition} THEN ${index}`).join(' ')} END`;
  const [found] = await database.query<{ failed: number }>(
    `SELECT ${failed} AS failed FROM ${staged.table} WHERE ${failed} IS NOT NULL LIMIT 1`,
  );
  const check = found && checks[found.failed];
  if (!check) return;
  const [row] = await database.query<{ shown: string | null }>(
    `SELECT CASE WHEN ${check.shown} IS NOT NULL THEN left(concat(${check.shown}), ${SHOWN_LENGTH}) END AS shown
     FROM ${staged.table} WHERE ${failed} = ${found.failed} LIMIT 1`,
  );
  throw refusal(check.explain(JSON.stringify(row?.shown ?? null)));
}
