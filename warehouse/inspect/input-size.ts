import type { Footprint } from '../../planning/footprints/footprint';
import type { Statement } from '../../planning/footprints/outline';
import { effectOf, insertsIn } from '../../script/sql/effect';
import { Tokens } from '../../script/sql/tokens';
import type { Engine } from '../engines/engine';
import type { Session } from '../session';

/**
 * The most bytes that a summarising INSERT reads in two sample windows: the middle one, and the last that the range's
 * end cannot have cut short. Undefined for any other statement, and where the server cannot tell.
 */
export async function sampleInputBytes(
  engine: Engine,
  session: Session,
  { outline: { program, windows }, readings }: Footprint,
  at: Statement,
): Promise<number | undefined> {
  const { inputBytes } = engine;
  const [insert, another] = insertsIn(at.effect);
  // The session's views hold the first window's dates, and a source that is waited for has yet to be filled.
  const isTelling =
    readings.get(at)?.views.length === 0 &&
    windows.length === at.sheet.fills.size &&
    program.step.waitFor === undefined;
  if (!inputBytes || !insert || another || !isTelling || !/\bgroup\s+by\b/i.test(insert.query)) return undefined;
  const samples = new Set([Math.floor((windows.length - 1) / 2), Math.max(0, windows.length - 2)]);
  const sizes = await Promise.all(
    [...samples].map((index) => {
      const sql = program.render(windows[index] ?? null)[at.index]?.sql ?? '';
      const [{ withClause, query } = insert] = insertsIn(effectOf(new Tokens(sql)));
      return inputBytes(session, `${withClause}\n${query}`.trim());
    }),
  );
  return sizes.every((size) => size !== undefined) ? Math.max(...sizes) : undefined;
}
