import { quoteString, quoteTable } from '../../script/sql/quote';
import { RESULT_CUT, type Session, StatementError } from '../session';

/** A query's rows, with every cell as text and null as the empty text. */
export async function textRows(session: Session, sql: string, maxRows?: number): Promise<string[][]> {
  const { rows } = await session.query(sql, { maxRows });
  return rows.map((row) => row.map((cell) => String(cell ?? '')));
}

/** The server understood the statement and said no, as opposed to failing or vanishing. */
export function isRefusal(error: unknown): error is StatementError {
  return error instanceof StatementError && error.kind === 'permanent' && error.facts.errorClass !== RESULT_CUT;
}

/** For statements that have a way round them: a refusal gives undefined. */
export async function unlessRefused<T>(attempt: Promise<T>): Promise<T | undefined> {
  try {
    return await attempt;
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}

/** For statements about a table that may not exist. Other refusals, such as a denied permission, still throw. */
export async function unlessMissing<T>(attempt: Promise<T>): Promise<T | undefined> {
  try {
    return await attempt;
  } catch (error) {
    if (error instanceof StatementError && NO_SUCH_TABLE.test(`${error.facts.errorClass} ${error.message}`)) {
      return undefined;
    }
    throw error;
  }
}

const NO_SUCH_TABLE =
  /(TABLE_OR_VIEW|SCHEMA)_NOT_FOUND|table (or view )?not found|(table or view|database) '.*' not found|database does not exist/i;

/** Settings for a session's later statements. Spark takes them all at once. */
export async function setAll(session: Session, settings: Record<string, string>): Promise<void> {
  await Promise.all(Object.entries(settings).map(([key, value]) => session.query(`SET ${key}=${value}`)));
}

/** A name for a temporary object that no other client picks. */
export function uniqueName(prefix: string): string {
  return `${prefix}_${crypto.randomUUID().replaceAll('-', '')}`;
}

/** Every cell of the answers, among them the tables' names. Hive 4 wants `%` for the `*` of Spark and Hive 3. */
export async function tablesLike(session: Session, database: string, patterns: string[]): Promise<string[]> {
  const spellings = patterns.flatMap((pattern) => [pattern, pattern.replaceAll('*', '%')]);
  const list = (pattern: string): Promise<string[][]> =>
    textRows(session, `SHOW TABLES IN ${quoteTable(database)} LIKE ${quoteString(pattern)}`);
  return [...new Set((await Promise.all(spellings.map(list))).flat(2))];
}
