// After a crash, what can tell whether a statement that is unsafe to repeat has taken effect.
import { insertsIn } from '../../script/sql/effect';
import { hasMark } from '../../script/stencil';
import type { Access } from '../footprints/access';
import { datesWithin } from '../footprints/bounds';
import { ANY_WINDOW, EARLIER_WINDOWS, overlapsOf, type RegionOf } from '../footprints/conflicts';
import { type Region, WHOLE } from '../footprints/region';
import type { Review } from '../safety/review';
import { changesOf, noteLayout } from './changes';

export function findWitnesses(review: Review, reviews: Review[]): void {
  const changes = changesOf(review);
  for (const access of changes) {
    const { at, name: table, write, how } = access;
    const { effect } = at;
    const plan = review.statement(at);
    if (!plan.unsafe || changes.some((other) => other !== access && other.at === at)) continue;
    const format = review.footprint.catalog.table(table, at)?.facts.format;
    if (effect.kind === 'create') {
      if (!effect.location) plan.witness = { by: 'absence' };
      continue;
    }
    if (hasMark(table)) continue;
    if (format === 'iceberg' || format === 'delta') {
      plan.witness = { by: 'history', table: { name: table, format } };
    } else if (how === 'append' && write?.known && !write.guarding.obstacle && isAlone(access, review, reviews)) {
      noteLayout(review, write);
      plan.rewrites ??= insertsIn(effect).map(() => null);
      plan.witness = { by: 'emptiness' };
    }
  }
}

/** Nothing else of the run writes, at any time, the partitions that its PARTITION clause and its guard allow it. */
function isAlone(append: Access, review: Review, reviews: Review[]): boolean {
  const { write, at } = append;
  const guard = review.statement(at).rewrites?.[0]?.guard;
  const dated = guard && !guard.also && !write?.spelling?.ordinary ? guard : undefined;
  // The footprint may know more of its rows than the scope does, which is what would be cleared.
  const scope = (position: number): Region => {
    const window = review.outline.windows[position];
    if (!dated && write?.level !== 'literal') return WHOLE;
    return append.region(position).map(({ dates, values }) => ({
      dates: dated && window ? datesWithin(dated.key, dated, window) : dates,
      values: Object.fromEntries(
        Object.entries(values).filter(([column]) =>
          write?.insert.spec.some((entry) => entry.column === column && entry.literal),
        ),
      ),
    }));
  };
  const regionOf: RegionOf = (access, position) => (access === append ? scope(position) : access.region(position));
  return reviews.every((other) =>
    changesOf(other).every((change) => {
      if (other !== review) return overlapsOf(append, change, ANY_WINDOW, regionOf).size === 0;
      return (
        overlapsOf(append, change, EARLIER_WINDOWS, regionOf).size +
          overlapsOf(change, append, EARLIER_WINDOWS, regionOf).size ===
        0
      );
    }),
  );
}
