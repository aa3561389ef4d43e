import { type Dialect, lacks } from '../../../model/dialect';
import { quoteString } from '../../../script/sql/quote';
import { type Session, StatementError } from '../../session';
import { uniqueName } from '../queries';

/**
 * Lends a relation with a row for each file under a Hadoop path pattern: `path`, `length`, `modificationTime`,
 * `content`. Where the server lacks `binaryFiles`, any query of it reads each file whole, and there is no time.
 */
export async function withFileView<T>(
  session: Session,
  dialect: Dialect,
  pattern: string,
  use: (relation: string) => Promise<T>,
): Promise<T> {
  const view = uniqueName('backfill_files');
  const asText = lacks(dialect, 'binaryFiles');
  const source = asText ? "text OPTIONS (wholetext 'true'" : "binaryFile OPTIONS (recursiveFileLookup 'true'";
  await session.query(`CREATE TEMPORARY VIEW ${view} USING ${source}, path ${quoteString(pattern)})`);
  try {
    const whole = `SELECT input_file_name() AS path, input_file_block_length() AS length, CAST(value AS BINARY) AS content`;
    return await use(asText ? `(${whole} FROM ${view}) ${view}` : view);
  } finally {
    await session.query(`DROP VIEW ${view}`);
  }
}

export function isMissingPath(error: unknown): boolean {
  return error instanceof StatementError && /path does not exist/i.test(error.message);
}
