import type { Cell } from '../model/record/types';
import { ROW_LIMIT_REMEDY } from '../warehouse/thrift/row-limit';
import { matchColumns } from './columns';
import { type ExportRun, refusal, type Staged, type StagedColumn } from './export-run';
import type { SparkSource } from './spark-columns';

/** Streams the result into a private table. Two pages are in memory at most: one being written, one being fetched. */
export async function stageThroughWorker(run: ExportRun, source: SparkSource | undefined): Promise<Staged> {
  const { session, job, database, signal } = run;
  const staged: Staged = { table: 'backfill_window', columns: source?.columns ?? [], rows: 0 };
  const operation = await session.submit(source ? withEndMark(source) : job.sql);
  let hasEnded = false;
  let writing: Promise<void> = Promise.resolve();
  try {
    await operation.wait({ signal });
    for await (const page of operation.pages(job.batchSize)) {
      await writing;
      signal.throwIfAborted();
      const data = source ? page.rows.filter((row) => !row.at(-1)).map((row) => row.slice(0, -1)) : page.rows;
      hasEnded = !source || page.rows.at(-1)?.at(-1) === true;
      if (data.length === 0) continue;
      if (staged.rows === 0) {
        if (!source) staged.columns = matchHiveColumns(run, page.columns);
        const names = staged.columns.map((column) => column.name);
        await database.createPrivateStaging(staged.table, names);
      }
      staged.rows += data.length;
      const rows = data.map((row) => row.map(asText));
      writing = database.append(staged.table, rows);
      writing.catch(() => {}); // It is awaited after the next fetch, and must not count as unhandled until then.
    }
    await writing;
    if (hasEnded) return staged;
    throw refusal(
      `The server cut the result short after ${staged.rows} rows, so nothing was exported. ${ROW_LIMIT_REMEDY} Or use route: spark.`,
    );
  } finally {
    await operation.close();
  }
}

/** A gateway may drop the rows beyond a limit without a word. A result that ends with this mark has lost none. */
function withEndMark({ sql, columns }: SparkSource): string {
  return `SELECT *, false FROM (${sql}) exported UNION ALL SELECT ${columns.map(() => 'NULL').join(', ')}, true`;
}

/** Hive names the columns of `SELECT *` after their table, as in `sales.dt`. */
function matchHiveColumns(run: ExportRun, columns: { name: string; type: string }[]): StagedColumn[] {
  return matchColumns(
    run,
    columns.map(({ name, type }) => ({ name: name.replace(/^\w+\./, ''), type })),
  );
}

function asText(cell: Cell): string | null {
  if (cell === null || typeof cell === 'string') return cell;
  return Object.is(cell, -0) ? '-0' : String(cell);
}
