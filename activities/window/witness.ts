// What is looked at before a statement that is unsafe to repeat, and how that settles its fate after a crash.
import type { Dialect } from '../../model/dialect';
import type { StatementPlan } from '../../model/plan';
import type { Partition, TableFacts } from '../../model/tables';
import type { Evidence } from '../../model/tasks/window';
import { type Landing, rowsOf } from '../../planning/aside/landing';
import { levelsIn } from '../../planning/partitions/levels';
import { formatPartitionName } from '../../planning/partitions/partition-names';
import { quoteTable } from '../../script/sql/quote';
import { addPartitions } from '../../warehouse/compaction/raw-table';
import { emptyPartitions } from '../../warehouse/emptying';
import { engineFor } from '../../warehouse/engines/detect';
import { uniqueName } from '../../warehouse/engines/queries';
import { removeOrphanFolder } from '../../warehouse/orphan-folder';
import { type Session, StatementError } from '../../warehouse/session';
import { currentVersion, hasCommitted, markCommits } from '../../warehouse/table-history';
import type { Classified } from './command';

export async function observe(
  session: Session,
  dialect: Dialect,
  command: Classified,
  witness: StatementPlan['witness'],
): Promise<Evidence | undefined> {
  const { effect, landing } = command;
  if (witness?.by === 'absence' && effect.kind === 'create')
    return (await engineFor(dialect).describeTable(session, effect.table)) ? undefined : { by: 'absence' };
  if (witness?.by === 'emptiness' && landing) {
    const { rows } = await session.query(
      `SELECT 1 FROM ${quoteTable(landing.layout.table)} WHERE ${landing.scope} LIMIT 1`,
    );
    return rows.length > 0 ? undefined : { by: 'emptiness' };
  }
  if (witness?.by !== 'history') return undefined;
  const mark = uniqueName('backfill');
  await markCommits(session, witness.table, mark);
  return { by: 'history', table: witness.table, version: await currentVersion(session, witness.table), mark };
}

/**
 * Removes whatever an earlier attempt's statements have written. Gives a test for after the first is sent again,
 * which fails if the earlier one has come through after all.
 */
export async function clear(
  session: Session,
  dialect: Dialect,
  [command, ...followers]: Classified[],
  evidence: Evidence,
): Promise<() => Promise<void>> {
  const { effect, landing } = command as Classified;
  if (evidence.by === 'history') {
    return async () => {
      if (!(await hasCommitted(session, evidence.table, evidence.version, evidence.mark))) return;
      throw new StatementError(
        "An earlier attempt's commit arrived late, so its rows may be there twice.",
        'permanent',
        { beforeCommit: false },
      );
    };
  }
  const engine = engineFor(dialect);
  if (effect.kind === 'create') {
    await session.query(`DROP TABLE IF EXISTS ${quoteTable(effect.table)}`);
    await removeOrphanFolder(engine, session, effect.table);
  }
  if (!landing || effect.kind === 'create') return async () => {};

  const table = (await engine.describeTable(session, landing.layout.table)) as TableFacts;
  const source = `${quoteTable(table.name)} WHERE ${landing.scope}`;
  // The query names the folders that a commit may have filled and not yet registered.
  const countRows = (own: Landing): ReturnType<typeof countByPartition> => {
    const { withClause, sql } = rowsOf(own, dialect);
    return countByPartition(session, own, `(${sql}) backfill_new`, withClause);
  };
  const expected = await countRows(landing);
  const found = await countByPartition(session, landing, source);
  for (const follower of followers) if (follower.landing) found.push(...(await countRows(follower.landing)));
  const partitions = [...new Map([...expected, ...found].map((partition) => [partition.name, partition])).values()];
  await addPartitions(session, table.name, table, partitions);
  await emptyPartitions(engine, session, table, partitions);
  return async () => {
    const rowsIn = (counts: { rows: number }[]): number => counts.reduce((sum, { rows }) => sum + rows, 0);
    if (dialect.nativeWriter) await session.query(`REFRESH TABLE ${quoteTable(table.name)}`);
    if (rowsIn(await countByPartition(session, landing, source)) === rowsIn(expected)) return;
    throw new StatementError('The partitions do not hold as many rows as the query gives.', 'transient', {
      beforeCommit: false,
    });
  };
}

async function countByPartition(
  session: Session,
  { layout }: Landing,
  source: string,
  withClause = '',
): Promise<(Partition & { rows: number })[]> {
  const levels = levelsIn(layout.partitionColumns).map(({ sql }) => sql);
  const grouping = levels.length > 0 ? ` GROUP BY ${levels.join(', ')}` : '';

  const { rows } = await session.query(
    `${withClause} SELECT ${['count(*)', ...levels].join(', ')} FROM ${source}${grouping}`,
  );
  return rows.map(([count, ...cells]) => {
    const values = cells.map((cell) => (cell === null ? null : String(cell)));
    return { name: formatPartitionName(layout.partitionColumns, values), values, rows: Number(count) };
  });
}
