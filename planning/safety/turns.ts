// Some writes are apart in their rows, and still cannot run at once: they share a work folder, or a commit.
import type { Part } from '../../model/plan';
import { lastPart } from '../../script/sql/tokens';
import { withoutMarks } from '../../script/stencil';
import { type Access, isTable, writes } from '../footprints/access';
import { ANY_WINDOW, EARLIER_WINDOWS, meantRegion, overlapsOf } from '../footprints/conflicts';
import { isPrivate } from '../footprints/guard';
import type { Statement } from '../footprints/outline';
import type { Review, Turn } from './review';
import { fills } from './roles';

export function takeTurns(reviews: Review[]): void {
  for (const review of reviews) noteSharedFiles(review, reviews);
  const locked = new Set(reviews.flatMap(({ turns }) => turns.map(({ table }) => withoutMarks(table))));
  for (const review of reviews) {
    const { footprint, outline, plan, turns } = review;
    const lockOf = (table: string): string => (table.startsWith('step ') ? table : `table ${withoutMarks(table)}`);
    const throughout = turns.filter((turn) => turn.throughout).map(({ table }) => lockOf(table));
    // A statement that only stages privately must still keep away from a table that another needs to itself.
    const locksAt = (at: Statement): string[] => {
      const own = footprint.accesses.filter(
        (access) => access.at === at && writes(access) && (access.how !== 'ensure' || at.effect.kind === 'metadata'),
      );
      return [
        ...new Set([
          ...throughout,
          ...own.filter(({ name }) => locked.has(withoutMarks(name))).map(({ name }) => lockOf(name)),
        ]),
      ].sort();
    };
    const parts = (plan.sequential && reviews.length === 1) || review.options.stage ? [] : partsOf(review, locksAt);
    if (parts.length > 1) plan.parts = parts;
    else plan.locks = [...new Set(outline.statements.flatMap(locksAt))];
    if (review.severalWindows && !plan.sequential) for (const turn of turns) explain(review, turn);
  }
}

function explain(review: Review, { at, why, remedy }: Turn): void {
  if (review.plan.parts) review.report('note', at, `Windows take turns at this statement alone: ${why}.`);
  else review.report('warning', at, `Windows run one at a time: ${why}.`, remedy);
  review.waits.push(`for its turn, since ${withoutMarks(why)}`);
}

/** Writers of one partition, or of the same rows, would race for file names or conflict at the commit. */
function noteSharedFiles(review: Review, reviews: Review[]): void {
  const { accesses, catalog } = review.footprint;
  for (const access of accesses.filter((each) => writes(each) && isTable(each) && !isPrivate(each.name, each.at))) {
    const { at, name, write } = access;
    const inPlace = at.effect.kind === 'modify' || (at.effect.kind === 'clear' && at.effect.how === 'delete');
    const sharesPartition = (other: Access, step: Review): boolean =>
      other.how === 'append' &&
      other.name === name &&
      (write?.spelling?.ordinary === true ||
        overlapsOf(access, other, step === review ? EARLIER_WINDOWS : ANY_WINDOW, meantRegion).size > 0);
    const races =
      access.how === 'append' &&
      !['iceberg', 'delta', 'acid'].includes(catalog.table(name, at)?.facts.format ?? '') &&
      !review.turns.some(({ table }) => table === name) &&
      reviews.some((step) => step.footprint.accesses.some((other) => sharesPartition(other, step)));
    if (inPlace || races)
      review.turns.push({ table: name, at, why: `they would change the same files of ${lastPart(name)}` });
    else if (review.evidence?.dialect.locksTables && write?.insert.overwrite && write.dynamic.length > 0)
      review.turns.push({
        table: name,
        at,
        why: `Hive locks the whole of ${lastPart(name)} for a dynamic overwrite`,
        remedy: 'With every partition value in the PARTITION clause, they would run in parallel.',
      });
  }
}

/** Cuts a window where that lets a statement which fills a table run without a lock. */
function partsOf(review: Review, locksAt: (at: Statement) => string[]): Part[] {
  const { outline, footprint, bonds } = review;
  const writers = outline.statements.filter((at) =>
    footprint.accesses.some((access) => access.at === at && writes(access)),
  );
  // A later part has a session of its own, in which only settings and views can be made again.
  const holdsState = ({ effect, sql }: Statement): boolean =>
    effect.kind === 'unknown' ||
    (effect.kind === 'harmless' &&
      !effect.creates &&
      sql !== '' &&
      !/^(REFRESH|SHOW|DESC|DESCRIBE|EXPLAIN)\b/i.test(sql));
  const parts: (Part & { fills: boolean })[] = [];
  writers.forEach((at, turn) => {
    const from = (writers[turn - 1]?.index ?? -1) + 1;
    const own = {
      from,
      locks: locksAt(at),
      fills: footprint.accesses.some((access) => access.at === at && fills(access)),
    };
    const last = parts.at(-1);
    const isBound =
      outline.statements.slice(0, from).some(holdsState) ||
      bonds.some(([first, second]) => first.index < from && from <= second.index);
    const isFree = ({ locks }: Part): boolean => locks.length === 0;
    if (
      last &&
      (isBound || isFree(last) === isFree(own) || (isFree(last) && !last.fills) || (isFree(own) && !own.fills))
    )
      Object.assign(last, { locks: [...new Set([...last.locks, ...own.locks])], fills: last.fills || own.fills });
    else parts.push(own);
  });
  const pays =
    outline.sheets.length === 1 && review.severalWindows && parts.some((part) => part.fills && part.locks.length === 0);
  return pays ? parts.map(({ from, locks }) => ({ from, locks })) : [];
}
