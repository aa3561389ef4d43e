import { BackfillError } from '../../planning/errors';
import { asRecord, commandsFor, settingsFor } from '../../planning/safety/commands';
import { definedName, type Outline, type Outlined, tablesChangedBy } from '../../planning/safety/outline';
import type { StepPlan } from '../../planning/safety/plan';
import { insertsIn } from '../../planning/safety/writes';
import { lastPart } from '../../planning/sql/tokens';
import type { Engine, Explanation } from '../engines/engine';
import { type Session, StatementError, type Warehouse } from '../session';
import { withSession } from '../with-session';

export interface Rehearsed {
  at: Outlined;
  explanation: Explanation;
}

/**
 * Compiles a step's first window without running it. Only statements that change the session are run.
 * With `rewritten`, it compiles the statements that the plan rewrites, as they will be sent.
 */
export async function rehearse(
  warehouse: Warehouse,
  engine: Engine,
  outline: Outline,
  plan: StepPlan,
  rewritten: boolean,
): Promise<Rehearsed[]> {
  const [window] = outline.windows;
  const wanted = (at: Outlined): boolean =>
    rewritten
      ? mayNotCompile(at, plan, engine)
      : ['insert', 'query', 'modify'].includes(at.effect.kind) || (at.effect.kind === 'create' && at.effect.asSelect);
  if (window === undefined || (rewritten && !outline.statements.some(wanted))) return [];
  const commands = commandsFor(outline.program, plan, engine.dialect, window);

  return withSession(
    warehouse,
    { settings: asRecord(settingsFor(outline.program, plan, engine.dialect, window)) },
    async (session) => {
      const rehearsed: Rehearsed[] = [];
      for (const at of outline.statements) {
        const own = commands.filter(({ index }) => index === at.index).map(({ sql }) => sql);
        if (['set', 'use', 'session'].includes(at.effect.kind)) {
          for (const sql of own) rehearsed.push({ at, explanation: await replay(session, sql) });
        } else if (wanted(at) && !at.serverVariables) {
          const statements = rewritten ? own.filter((sql) => !/^(RE)?SET /.test(sql)) : [explainable(at)];
          for (const sql of statements) rehearsed.push({ at, explanation: await engine.explain(session, sql) });
          // An objection to the target must hide neither a typo in the query nor the tables behind its views.
          if (!rewritten && rehearsed.at(-1)?.explanation.error)
            for (const sql of queriesOf(at)) rehearsed.push({ at, explanation: await engine.explain(session, sql) });
        }
      }
      return rehearsed;
    },
  );
}

/** Renaming the columns of a plain select list always compiles on Spark, which saves most runs a round trip. */
function mayNotCompile({ effect, index, sql }: Outlined, plan: StepPlan, { dialect }: Engine): boolean {
  const rewrites = plan.statements[index]?.rewrites;
  if (!rewrites) return false;
  const [[rewrite], [insert]] = [rewrites, insertsIn(effect)];
  if (!rewrite || !insert || rewrites.length > 1 || dialect.columnAliases !== 'subquery') return true;
  const plain = sql.includes(insert.query) && !insert.byName && !insert.columnList;
  return !plain || insert.selectNames?.length !== rewrite.columns.length || rewrite.shape?.rowsPerFile !== undefined;
}

function queriesOf({ effect }: Outlined): string[] {
  return insertsIn(effect)
    .filter(({ withClause, query }) => !/^values\b/i.test(query) && !(withClause && /^with\b/i.test(query)))
    .map(({ withClause, query }) => `${withClause}\n${query}`.trim());
}

/** Of CREATE … AS, only the query: the table may exist until an earlier statement drops it. */
function explainable({ effect, sql }: Outlined): string {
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

const MISSING_TABLE = /TABLE_OR_VIEW_NOT_FOUND|Table (or view )?not found/i;
const SYNTAX = /PARSE_SYNTAX_ERROR|ParseException|mismatched input|cannot recognize input/i;
/** The settings and rewrites for a literal overwrite lift this limit, so the window is left to tell. */
export const SELF_OVERWRITE = /UNSUPPORTED_OVERWRITE|also being read from/;

/**
 * Throws for the first statement that can never compile. One that depends on something that the run itself makes
 * (`upstream` names what earlier steps make) gets the benefit of the doubt, and is in the returned set.
 */
export function refuseTypos(
  outline: Outline,
  rehearsed: Rehearsed[],
  upstream: { tables: string[]; opaque: boolean },
): Set<Outlined> {
  const unproven = new Set<Outlined>();
  const notYet = new Set(upstream.tables);
  let opaque = upstream.opaque;
  for (const at of outline.statements) {
    const { effect } = at;
    const errors = rehearsed.flatMap((entry) => (entry.at === at ? (entry.explanation.error ?? []) : []));
    const sources = [
      ...at.reads.map(({ table }) => table),
      ...at.usesViews,
      ...(effect.kind === 'use' ? [effect.database] : []),
    ];
    errors.forEach((error, position) => {
      if (SELF_OVERWRITE.test(error)) return;
      // Later errors are those of its queries alone.
      const pending = [...sources, ...(position === 0 ? tablesChangedBy(effect) : [])].filter((name) =>
        notYet.has(name),
      );
      const words = error.toLowerCase().split(/[^\p{L}\p{N}_]+/u);
      const namesPending = pending.some((name) => words.includes(lastPart(name)));
      const excused = opaque || (MISSING_TABLE.test(error) ? namesPending : pending.length > 0);
      if (SYNTAX.test(error) || !excused) {
        throw new BackfillError(
          'invalid-script',
          `${at.place}: ${error}\nNothing was written. Correct the statement, and run it again.`,
        );
      }
      unproven.add(at);
    });
    const defined = definedName(effect);
    if (defined && (errors.length > 0 || effect.kind === 'harmless')) notYet.add(defined);
    if (effect.kind === 'harmless' && effect.createsDatabase) notYet.add(effect.createsDatabase);
    if (effect.kind === 'create' && (!effect.ifNotExists || upstream.tables.includes(effect.table)))
      notYet.add(effect.table);
    opaque ||= isOpaque(at);
  }
  return unproven;
}

/** It may change what later statements compile against, in ways that are not followed. */
export function isOpaque({ effect }: Outlined): boolean {
  return effect.kind === 'unknown' || (effect.kind === 'harmless' && effect.altersCatalog === true);
}
