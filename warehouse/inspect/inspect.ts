import type { Job } from '../../model/input/job-types';
import type { StepProgress } from '../../model/record/progress';
import type { Baseline } from '../../model/record/stored';
import { type Compiled, type Evidence, evidenceOf, keyOf } from '../../planning/footprints/evidence';
import type { Statement } from '../../planning/footprints/outline';
import { type Decision, decide } from '../../planning/safety/decide';
import { type Draft, draftJob, orderSteps } from '../../planning/safety/draft';
import type { Review } from '../../planning/safety/review';
import { tablesChangedBy } from '../../script/sql/effect';
import { CommitterChooser } from '../commits/chooser';
import { chooseCommitters } from '../commits/for-run';
import { detectEngine } from '../engines/detect';
import type { Engine } from '../engines/engine';
import { mapAtMost } from '../map-at-most';
import type { Warehouse } from '../session';
import { withSession } from '../with-session';
import { takeBaseline } from './baseline';
import { TableDescriber } from './describer';
import { planFusion } from './fusing';
import { gapsOf } from './gaps';
import { type Rehearsed, rehearse } from './rehearse';
import { isOpaque, refuseTypos, SELF_OVERWRITE } from './typos';

const STEPS_AT_ONCE = 4;

interface Server {
  warehouse: Warehouse;
  engine: Engine;
  tables: TableDescriber;
}

interface InspectOptions {
  withBaseline: boolean;
  withTrials?: boolean | Promise<boolean>;
  /** Awaited once the server is known, and before any table is looked at. */
  beforeTables?: () => Promise<void>;
}

/** Asks the server about a job's tables and statements, and lets the planner decide. It writes no table of the job's. */
export async function inspectJob(
  warehouse: Warehouse,
  job: Job,
  progress: StepProgress[],
  { withBaseline, withTrials = false, beforeTables }: InspectOptions,
): Promise<Decision & { baseline?: Baseline }> {
  return withSession(warehouse, {}, async (session) => {
    const [engine, current] = await Promise.all([detectEngine(session), session.query('SELECT current_database()')]);
    await beforeTables?.();
    const database = String(current.rows[0]?.[0]).toLowerCase();
    const evidence = evidenceOf(engine.dialect);
    const server = { warehouse, engine, tables: new TableDescriber(engine, session, evidence) };

    let draft = draftJob(job, progress, database);
    // Replaying the script's USE and SET there would change every other client's session.
    if (engine.dialect.sharedSession) return decide(draft, evidence);
    if (job.options.only === 'missing' && progress.length === 0) {
      await server.tables.describe(orderSteps(draft, null).selected.map(({ outline }) => outline));
      draft = draftJob(job, progress, database, gapsOf(draft, decide(draft, evidence).plan, evidence.tables));
    }

    const { plan, reviews } = await gatherAndDecide(server, draft, evidence);
    const refusedAt = new Set<string>();
    for (const { sql, finding } of reviews.flatMap(({ probes }) => probes)) {
      if (refusedAt.has(finding.place) || (await session.query(sql, { maxRows: 1 })).rows.length === 0) continue;
      plan.findings.push(finding);
      refusedAt.add(finding.place);
    }
    if (!plan.findings.some(({ level }) => level === 'refusal'))
      await mapAtMost(STEPS_AT_ONCE, reviews, (review) => planFusion(warehouse, engine, plan, review));
    if (!job.options.diff) await chooseCommitters(new CommitterChooser(warehouse, session, withTrials), plan, reviews);
    const refused = plan.findings.some(({ level }) => level === 'refusal');
    const baseline = withBaseline && !refused ? await takeBaseline(engine, session, plan, evidence.tables) : undefined;
    return { plan, reviews, baseline };
  });
}

async function gatherAndDecide(server: Server, draft: Draft, evidence: Evidence): Promise<Decision> {
  const { reviews } = decide(draft, null);
  for (const { plan } of reviews) plan.settings = evidence.dialect.settings;
  const outlines = reviews.map(({ outline }) => outline);
  const [, originals] = await Promise.all([server.tables.describe(outlines), rehearseAll(server, reviews, false)]);
  noteCompiled(evidence, reviews, originals);
  // A plan can name tables that the text does not, and a view can bring another step into a selection.
  await server.tables.describe(
    draft.job.options.select ? orderSteps(draft, evidence).selected.map(({ outline }) => outline) : outlines,
  );

  const decision = decide(draft, evidence);
  const unproven = refuseTypos(decision.reviews, originals, evidence);
  const broken = (await rehearseAll(server, decision.reviews, true)).filter(
    ({ at, explanation: { error } }) => error && !unproven.has(at) && !SELF_OVERWRITE.test(error),
  );
  for (const { at, explanation } of broken)
    evidence.compiled.set(keyOf(at), {
      plan: '',
      scans: [],
      ...evidence.compiled.get(keyOf(at)),
      brokenRewrite: explanation.error,
    });
  return broken.length > 0 ? decide(draft, evidence) : decision;
}

function noteCompiled(evidence: Evidence, reviews: Review[], rehearsed: Rehearsed[]): void {
  const statements = reviews.flatMap(({ outline }) => outline.statements);
  const changed = new Set(statements.flatMap(({ effect }) => tablesChangedBy(effect)));
  const compiledOf = (at: Statement): Compiled | undefined => {
    const [whole, ...queries] = rehearsed.filter((entry) => entry.at === at);
    const explanations = (queries.length > 0 ? queries : whole ? [whole] : []).map(({ explanation }) => explanation);
    if (explanations.length === 0 || explanations.some(({ error, plan }) => error || !plan)) return undefined;
    const scans = explanations.flatMap(({ reads }) => reads);
    // What the run has yet to fill says nothing by its size now.
    const isSized = !statements.some(isOpaque) && !scans.some((table) => changed.has(table));
    return {
      plan: explanations.at(-1)?.plan ?? '',
      scans,
      names: whole?.names,
      inputBytes: isSized ? whole?.inputBytes : undefined,
    };
  };
  for (const at of statements) {
    const compiled = compiledOf(at);
    if (compiled) evidence.compiled.set(keyOf(at), compiled);
  }
}

async function rehearseAll({ warehouse, engine }: Server, reviews: Review[], rewritten: boolean): Promise<Rehearsed[]> {
  return (await mapAtMost(STEPS_AT_ONCE, reviews, (review) => rehearse(warehouse, engine, review, rewritten))).flat();
}
