// Which partitions a window may change, so that --keep-old can keep them first.
import { contains } from '../../model/calendar/ranges';
import type { DateRange } from '../../model/calendar/types';
import type { Dialect } from '../../model/dialect';
import type { KeptTable } from '../../model/plan';
import { hasMark } from '../../script/stencil';
import { overwriteObstacle } from '../compaction/policy';
import { type Access, isTable, positionsOf } from '../footprints/access';
import { datesWithin, NO_SHIFT } from '../footprints/bounds';
import { EARLIER_WINDOWS, overlapsOf, provenRegion } from '../footprints/conflicts';
import { findDateKey } from '../partitions/date-key';
import type { Review } from '../safety/review';
import { resultsOf } from './changes';
import { sideFormat } from './staging';

export function planKeeping(review: Review, dialect: Dialect): void {
  const { footprint, plan, outline } = review;
  const results = resultsOf(review);
  const refuse = ({ at }: Access, why: string): void =>
    review.report(
      'refusal',
      at,
      `This could not be undone: ${why}.`,
      'Leave out --keep-old, or copy what you need first.',
    );
  if (outline.program.step.export)
    review.report('warning', { place: `Step ${plan.name}` }, 'The rows that an export replaces are not kept.');
  plan.kept = [];
  for (const access of results) {
    const { name, at, how } = access;
    const known = footprint.catalog.table(name, at);
    const own = results.filter((other) => other.name === name);
    if (name === '') refuse(access, 'the effect of this statement is not known');
    else if (!isTable(access)) review.report('warning', at, 'The files that it replaces in a folder are not kept.');
    else if (hasMark(name)) refuse(access, 'each date has a table of its own');
    else if (how === 'define') refuse(access, `it creates, drops or alters ${name} itself`);
    else if (!known || ['view', 'other'].includes(known.facts.format))
      refuse(access, `the format of ${name} is not known`);
    else {
      const isOfFiles = ['hive', 'datasource'].includes(known.facts.format);
      const obstacle = isOfFiles && overwriteObstacle({ ...known.facts, bucketed: false });
      if (obstacle) refuse(access, `${name} cannot be written back, since ${obstacle}`);
      if (known.facts.format === 'acid' && /^[0-2]\./.test(dialect.version))
        refuse(access, 'Hive 2 cannot overwrite an ACID table');
      if (access !== own[0]) continue;
      const areInserts = own.every(({ write }) => write) && outline.sheets.length === 1;
      const reach = reachOf(review, own);
      // A value of another type may be stored in another spelling than its literal's.
      const columns = known.facts.partitionColumns
        .filter(
          (column) =>
            /^(string|varchar|\w*int)\b/.test(column.type) &&
            !reach?.key.columns.some((level) => level.name === column.name),
        )
        .map((column) => column.name);
      const named = areInserts ? { statements: [...new Set(own.map((other) => other.at.index))], columns } : undefined;
      plan.kept.push({ table: name, reach, named, format: sideFormat(known.facts, dialect) });
      if (own.some((a) => own.some((b) => overlapsOf(a, b, EARLIER_WINDOWS, provenRegion).size > 0)) || !reach)
        review.turns.push({
          table: name,
          at,
          why: `each must see what the one before has left of ${name}`,
          throughout: true,
        });
    }
  }
}

/** The first reading of its dates under which no window is known to write beyond them. */
function reachOf(review: Review, changes: Access[]): KeptTable['reach'] {
  const { footprint, options, outline, plan, dated } = review;
  const [{ name, at }] = changes as [Access];
  const known = footprint.catalog.table(name, at);
  const spelling = changes.find(({ write }) => write?.spelling)?.write?.spelling;
  const key = spelling?.key ?? (known && findDateKey(known.facts, known.partitions, options));
  if (!dated || !key || spelling?.ordinary) return undefined;
  const offsets = [
    { offset: NO_SHIFT },
    ...plan.targets.filter(({ table }) => table === name),
    ...changes.flatMap(({ write }) => write?.guarding.bounds ?? []),
  ];
  return offsets
    .map((bounds) => ({ key, offset: bounds.offset, endOffset: 'endOffset' in bounds ? bounds.endOffset : undefined }))
    .find((reach) =>
      changes.every((access) =>
        positionsOf(access).every((position) => {
          const allowed = datesWithin(key, reach, outline.windows[position] as DateRange);
          return access.region(position).every(({ dates }) => contains(allowed, dates));
        }),
      ),
    );
}
