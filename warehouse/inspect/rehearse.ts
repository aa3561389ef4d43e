import { asRecord, lacks } from '../../model/dialect';
import type { StepPlan } from '../../model/plan';
import type { Compiled } from '../../planning/footprints/evidence';
import type { Footprint } from '../../planning/footprints/footprint';
import { firstFill, type Statement } from '../../planning/footprints/outline';
import { commandsFor, settingsFor } from '../../planning/safety/commands';
import type { Review } from '../../planning/safety/review';
import { insertsIn } from '../../script/sql/effect';
import { hiveColumnNames } from '../../script/sql/insert';
import type { Engine, Explanation } from '../engines/engine';
import { unlessRefused } from '../engines/queries';
import { type Session, StatementError, type Warehouse } from '../session';
import { withSession } from '../with-session';
import { sampleInputBytes } from './input-size';

export interface Rehearsed {
  at: Statement;
  explanation: Explanation;
  inputBytes?: number;
  names?: Compiled['names'];
}

/**
 * Compiles a step's first window without running it. Only statements that change the session are run.
 * With `rewritten`, it compiles the statements that the plan rewrites, as they will be sent.
 */
export async function rehearse(
  warehouse: Warehouse,
  engine: Engine,
  { outline, footprint, plan }: Review,
  rewritten: boolean,
): Promise<Rehearsed[]> {
  const [[window], statements] = [outline.windows, outline.sheets[0]?.statements ?? []];
  const wanted = (at: Statement): boolean =>
    rewritten
      ? mayNotCompile(at, plan, engine)
      : ['insert', 'query', 'modify'].includes(at.effect.kind) || (at.effect.kind === 'create' && at.effect.asSelect);
  if (window === undefined || (rewritten && !statements.some(wanted))) return [];
  const commands = commandsFor(outline.program, plan, engine.dialect, window);

  return withSession(
    warehouse,
    { settings: asRecord(settingsFor(outline.program, plan, engine.dialect, window)) },
    async (session) => {
      const rehearsed: Rehearsed[] = [];
      for (const at of statements) {
        const own = commands.filter(({ index }) => index === at.index).map(({ sql }) => sql);
        if (['set', 'use', 'session'].includes(at.effect.kind)) {
          for (const sql of own) rehearsed.push({ at, explanation: await replay(session, sql) });
        } else if (wanted(at) && !at.serverVariables) {
          if (!rewritten) rehearsed.push(...(await compileAsWritten(engine, session, footprint, at)));
          else
            for (const sql of own.filter((sql) => !/^(RE)?SET /.test(sql)))
              rehearsed.push({ at, explanation: await engine.explain(session, sql) });
        }
      }
      return rehearsed;
    },
  );
}

async function compileAsWritten(
  engine: Engine,
  session: Session,
  footprint: Footprint,
  at: Statement,
): Promise<Rehearsed[]> {
  const [explanation, inputBytes] = await Promise.all([
    engine.explain(session, firstFill(at)(explainable(at))),
    sampleInputBytes(engine, session, footprint, at),
  ]);
  const rehearsed: Rehearsed[] = [{ at, explanation, inputBytes, names: await askNames(engine, session, at) }];
  // An objection to the target must hide neither a typo in the query nor the tables behind its views.
  if (explanation.error)
    for (const sql of queriesOf(at).map(firstFill(at)))
      rehearsed.push({ at, explanation: await engine.explain(session, sql) });
  return rehearsed;
}

/** Before version 4, Hive can rename a query's columns only one by one. */
async function askNames({ dialect }: Engine, session: Session, at: Statement): Promise<Compiled['names']> {
  if (dialect.columnAliases !== 'cte' || !lacks(dialect, 'columnAliases')) return undefined;
  const names: Compiled['names'] = [];
  for (const insert of insertsIn(at.effect)) {
    const sql = firstFill(at)(`${insert.withClause} SELECT * FROM (\n${insert.query}\n) q LIMIT 0`);
    const result = hiveColumnNames(insert) ? undefined : await unlessRefused(session.query(sql));
    names.push(result?.columns.map(({ name }) => name.replace(/^q\./, '')));
  }
  return names;
}

/** Renaming the columns of a plain select list always compiles on Spark, which saves most runs a round trip. */
function mayNotCompile({ effect, index, sql }: Statement, plan: StepPlan, { dialect }: Engine): boolean {
  const rewrites = plan.statements[index]?.rewrites;
  if (!rewrites) return false;
  const [[rewrite], [insert]] = [rewrites, insertsIn(effect)];
  if (!rewrite || !insert || rewrites.length > 1 || dialect.columnAliases !== 'subquery') return true;
  const plain = sql.includes(insert.query) && !insert.byName && !insert.columnList;
  return !plain || insert.selectNames?.length !== rewrite.columns.length || rewrite.shape?.rowsPerFile !== undefined;
}

function queriesOf({ effect }: Statement): string[] {
  return insertsIn(effect)
    .filter(({ withClause, query }) => !/^values\b/i.test(query) && !(withClause && /^with\b/i.test(query)))
    .map(({ withClause, query }) => `${withClause}\n${query}`.trim());
}

/** Of CREATE … AS, only the query: the table may exist until an earlier statement drops it. */
function explainable({ effect, sql }: Statement): string {
  return effect.kind === 'create' ? (effect.query ?? sql) : sql;
}

async function replay(session: Session, sql: string): Promise<Explanation> {
  try {
    await session.query(sql, { maxRows: 1 });
    return { reads: [], plan: '' };
  } catch (error) {
    if (!(error instanceof StatementError) || error.kind !== 'permanent') throw error;
    return { error: error.message, reads: [], plan: '' };
  }
}
