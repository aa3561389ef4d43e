import { asStrings } from '../../model/input/job';
import type { RunPlan } from '../../model/plan';
import type { TableFacts } from '../../model/tables';
import { firstFill } from '../../planning/footprints/outline';
import { notFused } from '../../planning/fusing/candidate';
import type { Review } from '../../planning/safety/review';
import type { Insert } from '../../script/sql/insert';
import { type CommitterChooser, type PlannedWrite, preambleOf } from './chooser';
import { committerSettings, type Destination, inAnyFormat, picksCommitter } from './committer';

/** Gives each step of a plan a committer under which its writes are right, or a refusal. */
export async function chooseCommitters(chooser: CommitterChooser, plan: RunPlan, reviews: Review[]): Promise<void> {
  if (!plan.dialect?.nativeWriter || plan.findings.some(({ level }) => level === 'refusal')) return;
  for (const review of reviews) {
    const step = review.plan;
    const writes = writesOf(review);
    const { settings, finding } = await chooser.choose(writes);
    // Fused, even a write to literal partitions is a dynamic overwrite.
    const fused = step.fusion && (await chooser.choose(writes.map((write) => ({ ...write, dynamic: true }))));
    if (fused && (fused.finding?.level === 'refusal' || fused.settings.length > settings.length)) {
      step.fusion = undefined;
      plan.findings.push(notFused(review, "the server's committer cannot do a dynamic overwrite"));
    }
    step.settings = [...step.settings, ...settings];
    if (!finding) continue;
    const { write, ...said } = finding;
    plan.findings.push({ ...said, step: step.name, place: write.place });
  }
}

function writesOf(review: Review): (PlannedWrite & { place: string })[] {
  const {
    options,
    outline,
    footprint: { catalog },
  } = review;
  const conf = preambleOf(asStrings(options.conf));
  let preamble = conf;
  return outline.statements.flatMap((at) => {
    const { effect, place, index, freshSession } = at;
    const fill = firstFill(at);
    const sql = fill(at.sql);
    if (index === 0 || freshSession) preamble = conf;
    const resets = effect.kind === 'session' && effect.resets && (/\breset\W*$/i.test(sql) || picksCommitter(sql));
    if (resets || (effect.kind === 'set' && picksCommitter(effect.key))) preamble = [...preamble, sql];

    const inserts = effect.kind === 'insert' ? effect.inserts.filter(({ toFolder }) => !toFolder) : [];
    const mayOverwrite = effect.kind === 'unknown' && /\b(overwrite|execute)\b/i.test(sql);
    return [
      ...inserts.flatMap((insert, clause) =>
        destinationsOf(
          insert,
          catalog.table(insert.target, at)?.facts,
          review.statement(at).rewrites?.[clause]?.lift !== undefined,
        ),
      ),
      ...(mayOverwrite ? inAnyFormat('Its table', true) : []),
    ].map((destination) => ({
      ...destination,
      table: fill(destination.table),
      location: destination.location && fill(destination.location),
      preamble,
      place,
    }));
  });
}

/** None where Spark's own writer has no part: Hive's moves its files itself, and Iceberg and Delta keep a log. */
function destinationsOf(insert: Insert, facts: TableFacts | undefined, isLifted: boolean): Destination[] {
  if (!facts) return inAnyFormat(insert.target, insert.overwrite);
  const { format, fileFormat, location, partitionColumns, properties } = facts;
  if (format !== 'datasource' && !(format === 'hive' && ['parquet', 'orc'].includes(fileFormat))) return [];
  // A lifted overwrite is sent as a dynamic one.
  const literals = isLifted ? [] : insert.spec.filter(({ literal }) => literal);
  const dynamic = insert.overwrite && literals.length < partitionColumns.length;
  return [{ table: insert.target, location, fileFormat, options: committerSettings(properties), dynamic }];
}
