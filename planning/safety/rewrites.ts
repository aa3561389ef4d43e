import type { Rewrite } from '../../model/plan';
import { insertsIn } from '../../script/sql/effect';
import { type Evidence, keyOf } from '../footprints/evidence';
import type { PlacedWrite } from '../footprints/guard';
import type { Review } from './review';
import { chooseShape } from './shaping';
import { chooseWriter } from './spark-writer';

/** Decides for each INSERT whether it gets the window guard, dynamic partitions and a shape. */
export function chooseRewrites(review: Review, evidence: Evidence, reviews: Review[]): void {
  for (const write of review.footprint.writes) {
    const { at, guarding, known, clause } = write;
    const lift = evidence.dialect.nativeWriter ? chooseWriter(review, evidence, write, reviews) : undefined;
    if (guarding.obstacle && guarding.wanted) {
      const why = review.options.asWritten
        ? '--as-written leaves out the window guard'
        : `the window guard does not fit this statement (${guarding.obstacle})`;
      review.report('warning', at, `A row outside its window would not be caught: ${why}.`);
    }
    if (!known || guarding.obstacle) continue;

    const rewrite: Rewrite = {
      columns: write.yields,
      names: evidence.compiled.get(keyOf(at))?.names?.[clause],
      guard: guardOf(review, evidence, write),
      shape: chooseShape(review, evidence, write),
      lift,
    };
    if (!rewrite.guard && !rewrite.lift && !rewrite.shape) continue;
    const plan = review.statement(at);
    plan.rewrites ??= insertsIn(at.effect).map(() => null);
    plan.rewrites[clause] = rewrite;
  }
  // A statement that is sent whole needs the settings of all its clauses.
  for (const at of new Set(review.footprint.writes.map((write) => write.at))) {
    const plan = review.statement(at);
    if (!plan.clauseSettings || (plan.rewrites?.length ?? 0) > 1) continue;
    const all = plan.clauseSettings
      .flat()
      .toSorted((a, b) => Number(a.value === 'dynamic') - Number(b.value === 'dynamic'));
    plan.settings = [...new Map(all.map((setting) => [setting.key, setting])).values()];
    plan.clauseSettings = undefined;
  }
}

function guardOf(review: Review, { dialect }: Evidence, write: PlacedWrite): Rewrite['guard'] {
  const { at, spelling, yields, known, insert, guarding } = write;
  if (!spelling || !guarding.wanted || !guarding.bounds) return undefined;
  const { key } = spelling;
  const dateColumn = yields.findLast(({ name }) => key.columns.some((column) => column.name === name));
  const dataColumn = yields.find(({ name }) => !known?.facts.partitionColumns.some((column) => column.name === name));
  // On a partition column the check would hide the query's own sort order from Spark's writer.
  const carrier = (insert.ownLayout && dialect.nativeWriter ? dataColumn : dateColumn) ?? yields[0];
  const columns = key.columns.map(({ name }) => name).join('/');
  review.report(
    'note',
    at,
    `Guarded: a row whose ${columns} is outside its window fails the window before the commit.`,
  );
  return (
    carrier && {
      key,
      ...guarding.bounds,
      carrier: carrier.name,
      sharedMonths: !insert.overwrite || review.options.allowOverwrite === true,
    }
  );
}
