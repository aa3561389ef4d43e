// Which writes are a step's results, and what --stage needs of them.
import type { Layout } from '../../model/plan';
import { insertsIn } from '../../script/sql/effect';
import { readsOf } from '../../script/sql/reads';
import { Tokens } from '../../script/sql/tokens';
import { hasMark } from '../../script/stencil';
import { type Access, isTable, writes } from '../footprints/access';
import { meetInWindow } from '../footprints/conflicts';
import { keyOf } from '../footprints/evidence';
import type { PlacedWrite } from '../footprints/guard';
import { qualifiedName, type Statement } from '../footprints/outline';
import { isOpaque } from '../partitions/levels';
import type { Review } from '../safety/review';
import { feeds, fills, isDroppedAtEnd, isScratch } from '../safety/roles';

export type Refuse = (at: Statement, why: string, remedy?: string) => void;

/** The accesses that change rows or columns. */
export function changesOf({ footprint }: Review): Access[] {
  return footprint.accesses.filter(
    (access) =>
      writes(access) && access.how !== 'ensure' && (access.at.effect.kind !== 'metadata' || access.how === 'define'),
  );
}

/** Those of the tables that outlive the window. */
export function resultsOf(review: Review): Access[] {
  const { footprint } = review;
  const changes = changesOf(review);
  const isPassing = (access: Access): boolean =>
    isScratch(footprint, access) ||
    (isDroppedAtEnd(footprint, access) && changes.some((other) => other.name === access.name && fills(other)));
  return changes.filter((access) => access.name === '' || !isPassing(access));
}

export function noteLayout(review: Review, write: PlacedWrite): void {
  const { at, insert, known, yields, dynamic, byRows, clause } = write;
  if (!known || yields.length === 0 || hasMark(insert.target)) return;
  const { name: table, format, fileFormat, columns, partitionColumns } = known.facts;
  const layout: Layout = {
    ...{ table, format, fileFormat, columns, partitionColumns, yields },
    names: review.evidence?.compiled.get(keyOf(at))?.names?.[clause],
    wipes: insert.overwrite && (dynamic.length === 0 || !byRows),
    absent: !known.exists || undefined,
  };
  const plan = review.statement(at);
  plan.layouts ??= insertsIn(at.effect).map(() => null);
  plan.layouts[clause] = layout;
}

/** Makes each result a landing, or says why it cannot be one. */
export function planLandings(review: Review, results: Access[], refuse: Refuse): void {
  for (const { at, name, write } of results) {
    const remedy = 'Write it as an INSERT OVERWRITE of whole partitions.';
    if (name === '') refuse(at, 'the effect of this statement is not known');
    else if (!write)
      refuse(at, `it changes ${name.replace(/^folder:/, '')} by other means than an INSERT into a table`, remedy);
    else if (hasMark(name)) refuse(at, 'each date has a table of its own');
    else if (!write.known || write.yields.length === 0) refuse(at, `the columns of ${name} are not known yet`);
    else if (write.guarding.obstacle && !review.options.asWritten)
      refuse(at, `its query cannot be taken apart from it (${write.guarding.obstacle})`);
    else if (write.byRows && write.insert.overwrite && write.dynamic.some(isOpaque))
      refuse(at, `it is not known which buckets of ${name} it would replace`);
    else {
      noteLayout(review, write);
      // Each clause is then sent by itself.
      review.statement(at).rewrites ??= insertsIn(at.effect).map(() => null);
    }
  }
}

export function planStaging(review: Review): void {
  const { accesses, readings } = review.footprint;
  const refuse: Refuse = (at, why, remedy = '') =>
    review.report(
      'refusal',
      at,
      `This cannot be staged: ${why}.`,
      `${remedy} Or leave out --stage; --keep-old can still take the run back.`.trim(),
    );
  const results = resultsOf(review).filter((access) => isTable(access) || access.name === '');
  planLandings(review, results, refuse);
  for (const { at } of resultsOf(review).filter((access) => !results.includes(access)))
    review.report('warning', at, 'A folder is not staged: it is written before the checks run.');

  for (const access of accesses) {
    const { at, name } = access;
    const earlier = results.filter(
      (result) => result.at.sheet === at.sheet && result.at.index < at.index && (result.name === name || name === ''),
    );
    const [written] = earlier;
    if (!written || at.effect.kind === 'session') continue;
    if (at.role === 'check') {
      const named = readsOf(new Tokens(at.sql)).filter((read) => qualifiedName(read.name, at.scope.database) === name);
      const scans = readings.get(at)?.scans.filter(({ table }) => table === name) ?? [];
      if (named.length === 0 || (scans.length > named.length && !/\bwith\b/i.test(at.sql)))
        refuse(
          at,
          `the check reads ${written.name} through a view, which would show the old rows`,
          'Name the table itself.',
        );
      for (const read of named) review.statement(at).sees = { ...review.statement(at).sees, [read.name]: name };
    } else if (!accesses.some((other) => other.at === at && fills(other))) {
      review.statement(at).later = true;
    } else if (feeds(access) && earlier.some((result) => meetInWindow(access, result))) {
      refuse(
        at,
        `it reads rows of ${written.name} that ${written.at.place} has yet to publish`,
        'Make it a step of its own.',
      );
    }
  }
  if (results.length > 0 && !review.outline.statements.some(({ role }) => role === 'check'))
    review.report(
      'warning',
      { place: `Step ${review.plan.name}` },
      'It has no check, so --stage publishes whatever it writes.',
      'Add one with --check.',
    );
}
