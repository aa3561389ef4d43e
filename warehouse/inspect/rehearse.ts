import { BackfillError } from '../../planning/errors';
import { asRecord, commandsFor, settingsFor } from '../../planning/safety/commands';
import { definedName, type Outline, type Outlined, tablesChangedBy } from '../../planning/safety/outline';
import type { StepPlan } from '../../planning/safety/plan';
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
  const wanted = ({ effect, index }: Outlined): boolean =>
    rewritten
      ? plan.statements[index]?.rewrites !== undefined
      : ['insert', 'query', 'modify'].includes(effect.kind) || (effect.kind === 'create' && effect.asSelect);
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
        }
      }
      return rehearsed;
    },
  );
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
const SELF_OVERWRITE = /UNSUPPORTED_OVERWRITE|also being read from/;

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
    const error = rehearsed.find((entry) => entry.at === at && entry.explanation.error)?.explanation.error;
    const pending = [...at.reads.map(({ table }) => table), ...at.usesViews, ...tablesChangedBy(effect)].filter(
      (name) => notYet.has(name),
    );
    if (error !== undefined) {
      const namesPending = pending.some((name) => error.toLowerCase().includes(lastPart(name)));
      const excused = opaque || (MISSING_TABLE.test(error) ? namesPending : pending.length > 0);
      // The rewrite of a literal overwrite lifts this limit, so the window is left to tell.
      if (!SELF_OVERWRITE.test(error) && (SYNTAX.test(error) || !excused)) {
        throw new BackfillError(
          'invalid-script',
          `${at.place}: ${error}\nNothing was written. Correct the statement, and run it again.`,
        );
      }
      if (!SELF_OVERWRITE.test(error)) unproven.add(at);
    }
    const defined = definedName(effect);
    if (defined && (error !== undefined || effect.kind === 'harmless')) notYet.add(defined);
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
