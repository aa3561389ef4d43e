// Spark registers a table after its files and drops it before them, and refuses to create one over what a crash leaves.
import { quoteString, quoteTable } from '../script/sql/quote';
import { lastPart } from '../script/sql/tokens';
import type { Engine } from './engines/engine';
import { uniqueName } from './engines/queries';
import { type Session, StatementError } from './session';

const SIDE_TABLE = /__(compact|stage|kept)_[0-9a-f]{8}_[0-9a-f_]{16,}$/;

/** Whether this is that refusal, for one of the tables that a run makes beside its targets. */
export function isOwnOrphan(name: string, error: unknown): boolean {
  return SIDE_TABLE.test(name) && error instanceof StatementError && /associated location/.test(error.message);
}

/** Removes the folder that a table of this name would have. A managed table that is moved there takes the files along. */
export async function removeOrphanFolder(engine: Engine, session: Session, name: string): Promise<void> {
  if (!engine.dialect.nativeWriter || name.split('.').length > 2) return;
  const broom = `${name.slice(0, name.lastIndexOf('.') + 1)}${uniqueName('backfill_broom')}`;
  const [create, drop] = [
    `CREATE TABLE ${quoteTable(broom)} (id INT) USING parquet`,
    `DROP TABLE IF EXISTS ${quoteTable(broom)}`,
  ];
  await session.query(create);
  const location = (await engine.describeTable(session, broom))?.location ?? '';
  const folder = location.replace(/backfill_broom_\w+\/?$/, lastPart(name));
  if (folder !== location) await session.query(`ALTER TABLE ${quoteTable(broom)} SET LOCATION ${quoteString(folder)}`);
  // The second table of its name removes the folder that the first one left.
  for (const sql of [drop, create, drop]) await session.query(sql);
}
