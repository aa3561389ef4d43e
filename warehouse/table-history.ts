// The histories of Iceberg and Delta tables.
import type { TableFacts } from '../model/tables';
import { quoteTable } from '../script/sql/quote';
import { textRows } from './engines/queries';
import type { Session } from './session';

type Versioned = Pick<TableFacts, 'name' | 'format'>;

const DELTA_NOTE = 'spark.databricks.delta.commitInfo.userMetadata';
const ICEBERG_NOTE = 'backfill-mark';

/** Null for an Iceberg table that has never been written. */
export async function currentVersion(session: Session, { name, format }: Versioned): Promise<string | null> {
  const table = quoteTable(name);
  await session.query(`REFRESH TABLE ${table}`);
  const sql =
    format === 'delta'
      ? `DESCRIBE HISTORY ${table} LIMIT 1`
      : `SELECT CAST(snapshot_id AS STRING) FROM ${table}.history ORDER BY made_current_at DESC LIMIT 1`;
  return (await textRows(session, sql))[0]?.[0] ?? null;
}

/** The session's later commits bear the mark in the table's history. */
export async function markCommits(session: Session, { format }: Versioned, mark: string): Promise<void> {
  if (format !== 'delta')
    return void (await session.query(`SET \`spark.sql.iceberg.snapshot-property.${ICEBERG_NOTE}\`=${mark}`));
  const [[, own = ''] = []] = await textRows(session, `SET ${DELTA_NOTE}`);
  const kept = own.replace(/^<undefined>$|^null$|\s*backfill_\w{32}$/, '');
  await session.query(`SET ${DELTA_NOTE}=${`${kept} ${mark}`.trim()}`);
}

/** Whether a commit with the mark came after that version. Undefined where the history cannot tell. */
export async function hasCommitted(
  session: Session,
  table: Versioned,
  since: string | null,
  mark: string,
): Promise<boolean | undefined> {
  const current = await currentVersion(session, table);
  if (current === since) return false;
  if (table.format === 'delta') {
    const count = Number(current) - Number(since);
    if (!(count > 0)) return undefined;
    const { columns, rows } = await session.query(`DESCRIBE HISTORY ${quoteTable(table.name)} LIMIT ${count + 1000}`);
    const note = columns.findIndex(({ name }) => name === 'userMetadata');
    if (rows.some((row) => String(row[note]).includes(mark))) return true;
    return rows.some(([version]) => Number(version) === Number(since) + 1) ? false : undefined;
  }
  const rows = await textRows(
    session,
    `SELECT CAST(snapshot_id AS STRING), CAST(parent_id AS STRING), summary['${ICEBERG_NOTE}'] FROM ${quoteTable(table.name)}.snapshots`,
  );
  const snapshots = new Map(rows.map(([id, parent, note]) => [id, { parent: parent || null, note }]));
  for (let id = current; id !== since; ) {
    const snapshot = id === null ? undefined : snapshots.get(id);
    if (!snapshot) return undefined;
    if (snapshot.note === mark) return true;
    id = snapshot.parent;
  }
  // Older versions of Iceberg ignore the setting, and so mark nothing.
  return rows.some(([, , note]) => note) ? false : undefined;
}
