import { BackfillError } from '../../model/errors';
import { awaitedBy } from '../../model/input/job';
import { writes } from '../../planning/footprints/access';
import type { Evidence } from '../../planning/footprints/evidence';
import { firstFill, type Statement } from '../../planning/footprints/outline';
import type { Review } from '../../planning/safety/review';
import { definedBy, tablesChangedBy } from '../../script/sql/effect';
import { lastPart } from '../../script/sql/tokens';
import { withoutMarks } from '../../script/stencil';
import { lineNamedIn } from '../thrift/error-text';
import type { Rehearsed } from './rehearse';

const MISSING_TABLE = /TABLE_OR_VIEW_NOT_FOUND|Table (or view )?not found/i;
const MISSING_PATH = /PATH_NOT_FOUND|Path does not exist/;
const SYNTAX = /PARSE_SYNTAX_ERROR|ParseException|mismatched input|cannot recognize input/i;

/** The settings and rewrites for a literal overwrite lift this limit, so the window is left to tell. */
export const SELF_OVERWRITE = /UNSUPPORTED_OVERWRITE|also being read from/;

/**
 * Throws for the first statement that can never compile. One that depends on something that the run itself makes gets
 * the benefit of the doubt, and is in the returned set.
 */
export function refuseTypos(
  reviews: Review[],
  rehearsed: Rehearsed[],
  { tables, datedTables }: Evidence,
): Set<Statement> {
  const unproven = new Set<Statement>();
  const made = reviews
    .flatMap(({ outline }) => outline.statements)
    .flatMap(({ effect }) => (effect.kind === 'create' && !tables.has(effect.table) ? withoutMarks(effect.table) : []));
  // A later step may be the one that makes a table.
  const notYet = new Set(reviews.length > 1 ? made : []);
  let [opaque, hasWritten] = [false, false];
  for (const { outline, footprint } of reviews) {
    const awaited = awaitedBy(outline.program.step)?.table.toLowerCase();
    const inSession = new Set<string>();
    for (const at of outline.sheets[0]?.statements ?? []) {
      const { effect } = at;
      const { scans = [], views = [] } = footprint.readings.get(at) ?? {};
      const isPending = (name: string): boolean =>
        notYet.has(withoutMarks(name)) ||
        inSession.has(name) ||
        (!tables.has(name) && (name === awaited || name.endsWith(`.${awaited}`)));
      const errors = rehearsed.flatMap((entry) => (entry.at === at ? (entry.explanation.error ?? []) : []));
      const sources = [
        ...scans.map(({ table }) => table),
        ...views,
        ...(effect.kind === 'use' ? [effect.database] : []),
      ];
      errors.forEach((error, position) => {
        if (SELF_OVERWRITE.test(error)) return;
        // Later errors are those of its queries alone, and so is the only one of a CREATE … AS.
        const targets = position === 0 && effect.kind !== 'create' ? tablesChangedBy(effect) : [];
        const pending = [...sources, ...targets].filter(isPending).map(firstFill(at));
        const words = error.toLowerCase().split(/[^\p{L}\p{N}_]+/u);
        const namesPending = pending.some((name) => words.includes(lastPart(name)));
        const excused =
          opaque ||
          (hasWritten && MISSING_PATH.test(error)) ||
          (MISSING_TABLE.test(error) ? namesPending : pending.length > 0);
        if (SYNTAX.test(error) || !excused) {
          throw new BackfillError(
            'invalid-script',
            `${placed(at, error, position === 0)}\nNothing was written. Correct the statement, and run it again.`,
          );
        }
        unproven.add(at);
      });
      const defined = definedBy(effect)?.name;
      if (defined && (errors.length > 0 || effect.kind === 'harmless')) inSession.add(defined);
      if (effect.kind === 'harmless' && effect.creates) notYet.add(withoutMarks(effect.creates));
      if (effect.kind === 'create') {
        const name = firstFill(at)(effect.table);
        const isKept =
          effect.ifNotExists &&
          (tables.has(name) || datedTables.has(name)) &&
          footprint.catalog.table(effect.table, at.sheet.statements[at.index + 1] ?? at)?.exists;
        if (!isKept) notYet.add(withoutMarks(effect.table));
      }
      opaque ||= isOpaque(at);
      hasWritten ||= footprint.accesses.some((access) => access.at === at && writes(access));
    }
  }
  return unproven;
}

/** The server counts lines from the start of the text that it compiled, which may be only a part of the statement. */
function placed({ file, line, sql, effect }: Statement, error: string, isWhole: boolean): string {
  const named = isWhole ? lineNamedIn(error) : undefined;
  if (named === undefined) return `${file}:${line}: ${error}`;
  const head = effect.kind === 'create' && effect.query ? sql.slice(0, sql.lastIndexOf(effect.query)) : '';
  return `${file}:${line + head.split('\n').length + named - 2}: ${error.replace(/; line \d+ pos \d+$/, '')}`;
}

/** It may change what later statements compile against, in ways that are not followed. */
export function isOpaque({ effect }: Statement): boolean {
  const reshapes = effect.kind === 'metadata' && effect.part === 'schema';
  return reshapes || effect.kind === 'unknown' || (effect.kind === 'harmless' && effect.altersCatalog === true);
}
