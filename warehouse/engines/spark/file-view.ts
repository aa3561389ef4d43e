import { type Dialect, lacks } from '../../../model/dialect';
import { quoteString } from '../../../script/sql/quote';
import { type Session, StatementError } from '../../session';
import { uniqueName } from '../queries';

/**
 * Lends a relation with a row for each file under a Hadoop path pattern: `path` and `length`, with `modificationTime`
 * for `names` and `content` for `contents`.
 */
export async function withFileView<T>(
  session: Session,
  dialect: Dialect,
  pattern: string,
  wanted: 'names' | 'contents',
  use: (relation: string) => Promise<T>,
): Promise<T> {
  const view = uniqueName('backfill_files');
  const [definition, relation] = lacks(dialect, 'binaryFiles')
    ? standIn(view, pattern, wanted)
    : [`USING binaryFile OPTIONS (recursiveFileLookup 'true', path ${quoteString(pattern)})`, view];
  await session.query(`CREATE TEMPORARY VIEW ${view} ${definition}`);
  try {
    return await use(relation);
  } finally {
    await session.query(`DROP VIEW ${view}`);
  }
}

/** Spark 2's paths are percent-encoded. Its reader of whole JSON files gives up on one at its first bytes, with a row of nulls. */
function standIn(view: string, pattern: string, wanted: 'names' | 'contents'): [definition: string, relation: string] {
  const file = 'input_file_name() AS path, input_file_block_length() AS length';
  if (wanted === 'contents')
    return [
      `USING text OPTIONS (wholetext 'true', path ${quoteString(pattern)})`,
      `(SELECT ${file}, CAST(value AS BINARY) AS content FROM ${view}) ${view}`,
    ];
  return [
    `(backfill_none INT) USING json OPTIONS (multiLine 'true', path ${quoteString(`${pattern}{,/[^_.]*/*}`)})`,
    `(SELECT DISTINCT *, 0 AS modificationTime FROM (SELECT ${file} FROM ${view}) listed) ${view}`,
  ];
}

export function isMissingPath(error: unknown): boolean {
  return error instanceof StatementError && /path does not exist/i.test(error.message);
}
