import { isSubDaily } from '../../model/calendar/windows';
import { shapingSettings } from '../../model/dialect';
import { BackfillError } from '../../model/errors';
import { worksAside } from '../../model/input/job';
import { sizeBytes } from '../../model/input/units';
import { describeFinding, type Finding, type RunPlan } from '../../model/plan';
import { attemptsOf, statesOf } from '../../model/record/progress';
import { planStaging } from '../aside/changes';
import { planDiff } from '../aside/diff';
import { planKeeping } from '../aside/keeping';
import { findWitnesses } from '../aside/witnesses';
import type { Evidence } from '../footprints/evidence';
import type { Footprint } from '../footprints/footprint';
import { requireEmptyDates } from './appends';
import { COMMIT_AT_JOB_END } from './commands';
import { checkDateFormats, checkExclusiveEnds } from './date-bounds';
import { type Draft, orderSteps } from './draft';
import { joinWindows } from './edges';
import { refuseLosses, refuseSharedTargets } from './losses';
import { markUnsafe } from './repeats';
import { Review } from './review';
import { chooseRewrites } from './rewrites';
import { checkSparkStatements } from './spark-writer';
import { checkSupport } from './support';
import { listClaims, listTargets } from './targets';
import { takeTurns } from './turns';
import { settleUpkeep } from './upkeep';

export interface Decision {
  plan: RunPlan;
  /** One for each of the plan's steps. */
  reviews: Review[];
}

/** Derives a run's order, rewrites and refusals from its footprints. Without evidence, only what needs no server. */
export function decide(draft: Draft, evidence: Evidence | null): Decision {
  const usable = evidence?.dialect.sharedSession ? null : evidence;
  const { order, selected } = orderSteps(draft, usable);
  const reviews = selected.map((footprint) => startReview(draft, footprint));
  for (const review of reviews) {
    checkExclusiveEnds(review);
    settleUpkeep(review, reviews);
    refuseLosses(review);
    if (usable) decideOnServer(review, usable, reviews);
  }
  refuseSharedTargets(reviews, order.graph);
  joinWindows(reviews, order);
  if (!draft.job.options.diff) takeTurns(reviews);

  const findings = [...serverFindings(evidence, reviews), ...reviews.flatMap((review) => review.findings)];
  return {
    plan: {
      dialect: evidence?.dialect ?? null,
      steps: reviews.map(({ plan }) => plan),
      findings,
      sampledFrom: draft.sampledFrom,
    },
    reviews,
  };
}

function decideOnServer(review: Review, evidence: Evidence, reviews: Review[]): void {
  const { plan, options, footprint } = review;
  const { dialect } = evidence;
  checkSupport(review, evidence);
  checkDateFormats(review);
  markUnsafe(review);
  requireEmptyDates(review, reviews);
  if (dialect.nativeWriter) checkSparkStatements(review);
  chooseRewrites(review, evidence, reviews);
  plan.targets = listTargets(review);
  plan.claims = listClaims(review);
  plan.exclusive = plan.claims.flatMap(({ table, range }) => (range ? [] : table));
  const shaping =
    options.asWritten || footprint.writes.length === 0
      ? []
      : shapingSettings(dialect, sizeBytes(options.targetFileSize) ?? 0);
  plan.settings = [...dialect.settings, ...shaping, ...(plan.isolateLeftovers ? [COMMIT_AT_JOB_END] : [])];
  if (worksAside(options)) plan.aside = true;
  if (options.diff) planDiff(review, reviews);
  else {
    if (options.stage) planStaging(review);
    if (options.keepOld) planKeeping(review, dialect);
    findWitnesses(review, reviews);
  }
}

export function throwIfRefused({ findings }: RunPlan): void {
  const refusals = findings.filter(({ level }) => level === 'refusal');
  if (refusals.length > 0)
    throw new BackfillError('unsafe-script', refusals.slice(0, 10).map(describeFinding).join('\n'));
}

function startReview({ earlier, ranges }: Draft, footprint: Footprint): Review {
  const { outline } = footprint;
  const progress = earlier.get(outline.name);
  const [states, attempts] = progress ? [statesOf(progress), attemptsOf(progress)] : [[], []];
  const todo = outline.windows
    .map((window, index) => ({ position: index, window, attempted: (attempts[index] ?? 0) > 0 }))
    .filter((_, index) => states[index] !== 'done' && states[index] !== 'unknown');
  const continued = [...earlier.values()].some((step) =>
    statesOf(step).some((state) => state === 'done' || state === 'unknown'),
  );
  const review = new Review(footprint, ranges.get(outline.name) ?? [], todo, continued);
  const place = outline.program.step.source?.file ?? `Step ${outline.name}`;
  for (const warning of outline.program.warnings) review.report('warning', { place }, warning);
  if (review.options.only && (isSubDaily(review.plan.window) || review.plan.ranges.some(({ each }) => each)))
    review.report(
      'refusal',
      { place },
      '--only missing needs windows of whole days.',
      'Leave it out, and name the range.',
    );
  return review;
}

function serverFindings(evidence: Evidence | null, reviews: Review[]): Finding[] {
  const [first] = reviews;
  if (!evidence || !first) return [];
  const { sharedSession, schedulerMode, lockedSettings } = evidence.dialect;
  const finding = (level: Finding['level'], message: string, remedy?: string): Finding[] => [
    first.finding(level, { place: 'Server' }, message, remedy),
  ];
  if (sharedSession) {
    return finding(
      'refusal',
      'It runs in single-session mode, where any client can change the overwrite mode under a running window.',
      'Restart it with spark.sql.hive.thriftServer.singleSession=false, or use another server.',
    );
  }
  const parallel = first.options.concurrency !== 1 && (reviews.length > 1 || first.severalWindows);
  return [
    ...(schedulerMode === 'FIFO' && parallel
      ? finding(
          'warning',
          'It schedules jobs first in, first out, so one heavy window can hold up the rest.',
          'Start it with spark.scheduler.mode=FAIR.',
        )
      : []),
    ...lockedSettings.flatMap((key) =>
      finding('note', `It does not let a session change ${key}, so its own value applies.`),
    ),
  ];
}
