import { quoteTable } from '../../script/sql/quote';
import type { Engine } from '../engines/engine';
import { tablesLike } from '../engines/queries';
import type { Session } from '../session';
import { sidePrefix } from '../side-tables';
import { rawTableName } from './raw-table';
import { readStaging, type StagingState } from './staging-table';
import { requireTable, workbench } from './workbench';

export interface Leftover {
  staging: string;
  state: StagingState;
  /** The id that it was staged under, which tells one run's tables from another's. */
  id: string;
  /** Those that it is still responsible for. */
  partitions: string[];
  /** For an undo's: the kept table that it restores from. */
  source?: string;
}

/** The staging tables of a table's compactions, whether they are running or dead. It needs nothing but the warehouse. */
export async function findLeftovers(
  engine: Engine,
  session: Session,
  table: string,
  signal?: AbortSignal,
): Promise<Leftover[]> {
  const bench = workbench(engine, session, signal);
  const { database, prefix } = sidePrefix((await requireTable(bench, table)).name, 'compact');
  const cells = await tablesLike(bench.session, database, [`${prefix}*`]);
  const leftovers: Leftover[] = [];
  for (const name of new Set(cells.filter((cell) => cell.startsWith(prefix)))) {
    const found = await readStaging(bench, `${database}.${name}`);
    if (!found) continue;
    const partitions = [...(found.manifest?.partitions ?? []), ...(found.manifest?.conflicts ?? [])];
    leftovers.push({
      staging: found.name,
      state: found.state,
      id: found.id,
      source: found.manifest?.source,
      partitions: partitions.map((p) => p.name),
    });
  }
  return leftovers;
}

/** Drops a staging table unless it may hold the only copy of a row. True where the table is gone. */
export async function dropStaging(
  engine: Engine,
  session: Session,
  stagingTable: string,
  signal?: AbortSignal,
): Promise<boolean> {
  const bench = workbench(engine, session, signal);
  const staging = await readStaging(bench, stagingTable);
  if (staging?.state === 'swapping' || (staging?.state === 'conflict' && !staging.manifest?.source)) return false;
  // The staging table goes last, since only it leads a later run to the other.
  for (const name of staging ? [rawTableName(stagingTable), stagingTable] : []) {
    await bench.session.query(`DROP TABLE IF EXISTS ${quoteTable(name)}`);
  }
  return true;
}
