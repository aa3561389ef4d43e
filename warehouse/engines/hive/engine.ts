import type { Dialect } from '../../../model/dialect';
import type { Session } from '../../session';
import type { Engine, Explanation } from '../engine';
import { acidTables } from '../formats/acid';
import { engineOf } from '../formats/adapter';
import { hiveFileTables } from '../formats/hive-files';
import { isRefusal, textRows } from '../queries';
import { describeTable } from './describe';
import { readFile } from './read-file';

export function hiveEngine(dialect: Dialect): Engine {
  const files = hiveFileTables(dialect);
  return engineOf({ dialect, describeTable, explain, readFile }, { hive: files, acid: acidTables(files) });
}

async function explain(session: Session, sql: string): Promise<Explanation> {
  try {
    // It compiles the whole statement too, and no rule reads Hive's operator tree.
    const plan = (await textRows(session, `EXPLAIN DEPENDENCY ${sql}`)).join('');
    return { reads: tablesRead(plan), plan };
  } catch (error) {
    if (isRefusal(error)) return { error: error.message, reads: [], plan: '' };
    throw error;
  }
}

function tablesRead(dependencies: string): string[] {
  const inputs: { tablename: string; tabletype: string }[] = JSON.parse(dependencies).input_tables ?? [];
  return inputs
    .filter(({ tablename, tabletype }) => tabletype !== 'VIRTUAL_VIEW' && !tablename.startsWith('_dummy_database@'))
    .map(({ tablename }) => tablename.replace('@', '.').toLowerCase());
}
