// What a diff sends in place of a run, and the scripts whose result it cannot know.
import { effectOf, tablesChangedBy } from '../../script/sql/effect';
import { Tokens } from '../../script/sql/tokens';
import { ANY_WINDOW, EARLIER_WINDOWS, meantRegion, meetInWindow, overlapsOf } from '../footprints/conflicts';
import type { Statement } from '../footprints/outline';
import type { Review } from '../safety/review';
import { feeds } from '../safety/roles';
import { changesOf, planLandings, type Refuse } from './changes';

/** Leaves of the step only what sets up its session, and its INSERTs, which are compared and not sent. */
export function planDiff(review: Review, reviews: Review[]): void {
  const refuse: Refuse = (at, why, remedy) =>
    review.report(
      'refusal',
      at,
      `The result cannot be known without writing: ${why}.`,
      remedy ?? 'Run it with --keep-old, which can be undone.',
    );
  const changes = changesOf(review);
  planLandings(review, changes, refuse);
  for (const other of reviews) {
    for (const change of changesOf(other)) {
      const isOwn = other === review;
      const earlier = review.options.reverse
        ? (position: number): [number, number] => [position + 1, Infinity]
        : EARLIER_WINDOWS;
      const among = reviews.indexOf(other) < reviews.indexOf(review) ? ANY_WINDOW : earlier;
      for (const access of [
        ...review.footprint.accesses.filter((read) => feeds(read) && read.at.role !== 'check'),
        ...changes,
      ]) {
        if (access.how === 'append' && change.how === 'append') continue;
        const isBefore = change.at.index < access.at.index || (access.write?.clause ?? 0) > (change.write?.clause ?? 0);
        const meets =
          overlapsOf(access, change, among, meantRegion).size > 0 ||
          (isOwn && isBefore && meetInWindow(access, change, meantRegion));
        if (!meets) continue;
        const verb = access.how === 'read' ? 'reads' : 'writes again';
        refuse(
          access.at,
          `it ${verb} rows that ${change.at.place} writes first`,
          isOwn ? undefined : `Compare one step at a time, with --select ${other.plan.name}.`,
        );
      }
    }
  }
  for (const at of review.outline.statements) {
    const plan = review.statement(at);
    plan.unsafe = undefined;
    if (at.role === 'query' && review.outline.program.step.export)
      refuse(at, 'it exports to another database', 'Leave that step out with --select.');
    if (!plan.layouts && !staysInSession(review, at, refuse)) plan.omit = true;
  }
  Object.assign(review.plan, { targets: [], claims: [], exclusive: [] });
}

function staysInSession({ evidence }: Review, at: Statement, refuse: Refuse): boolean {
  const { effect, sql, scope } = at;
  if (effect.kind !== 'harmless') return ['set', 'use', 'session'].includes(effect.kind);
  const written = effectOf(new Tokens(sql));
  const [name] = tablesChangedBy(written);
  if (name === undefined) return !effect.creates && !effect.names && !/^(DROP\s+FUNCTION|COMMENT)/i.test(sql);
  // Until the session has a table of that name, a DROP means the lasting one.
  const view = scope.views.get(name);
  if (written.kind === 'clear' && written.how === 'drop') return view !== undefined;
  // Only Hive has tables that go with their session. A view of Spark's stands for files or a database.
  if (evidence?.dialect.nativeWriter || view?.query.kind === 'opaque')
    refuse(at, `it writes through ${name}, whose rows outlive the session`);
  return true;
}
