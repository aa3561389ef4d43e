// Decides whether a step's days may be fused. How many at a time is decided once the server has weighed them.
import type { DateRange } from '../../model/calendar/types';
import { type Dialect, OVERWRITE_MODE, PARTITION_LIMIT } from '../../model/dialect';
import { asStrings } from '../../model/input/job';
import { type Finding, type FusedWrite, type Fusion, planOfWindow } from '../../model/plan';
import { Tokens } from '../../script/sql/tokens';
import { isEnforced, type PlacedWrite } from '../footprints/guard';
import { qualifiedName, type Statement } from '../footprints/outline';
import { settingAt } from '../footprints/settings';
import type { Review } from '../safety/review';
import { canLift, isConverted } from '../safety/spark-writer';
import { checkFunctions } from './functions';
import { type FusedScript, fuseScript } from './fused-script';
import { FEW_DAYS, MOST_DAYS } from './size';
import { blaming, refuse } from './unfusable';

export interface Candidate {
  /** Its size is the most that the script's shape allows. */
  fusion: Fusion;
  /** Windows spread over the range. */
  sample: DateRange[];
  scriptFor(windows: DateRange[]): FusedScript;
}

/** Undefined where the question does not arise. Throws an `Unfusable` where the answer is no. */
export function candidateOf(review: Review, dialect: Dialect): Candidate | undefined {
  const { plan, options, outline, todo } = review;
  const cap = options.concurrency === 'auto' ? FEW_DAYS : Math.min(FEW_DAYS, options.concurrency);
  const isDaily = plan.window === 'day' || plan.window === 'hour';
  if (!isDaily || todo.length <= cap || options.noFuse || options.asWritten) return undefined;
  checkStep(review);
  const fusion: Fusion = { size: MOST_DAYS, writes: {}, columns: {} };
  for (const at of outline.statements) blaming(at, () => checkStatement(review, at));
  for (const write of review.footprint.writes) {
    const { index } = write.at;
    fusion.writes[index] = [
      ...(fusion.writes[index] ?? []),
      blaming(write.at, () => fusedWrite(review, write, dialect)),
    ];
    const limit = Number(settingAt(options, write.at, PARTITION_LIMIT)) || MOST_DAYS;
    fusion.size = Math.min(fusion.size, limit, hasFurtherLevels(write) ? FEW_DAYS : MOST_DAYS);
  }

  const columnsOf = (key: string): string[] | undefined => {
    const at = outline.statements[Number.parseInt(key, 10)] as Statement;
    const known = review.footprint.catalog.table(qualifiedName(key.replace(/^\d+ /, ''), at.scope.database), at);
    if (known && !known.unsure) fusion.columns[key] = known.facts.columns.map(({ name }) => name);
    return fusion.columns[key];
  };
  const scriptFor = (windows: DateRange[]): FusedScript =>
    fuseScript(outline.program, { ...planOfWindow(plan, -1), fusion }, dialect, windows, undefined, columnsOf);
  const count = Math.min(todo.length, MOST_DAYS);
  const sample = Array.from(
    { length: count },
    (_, turn) => todo[Math.round((turn * (todo.length - 1)) / (count - 1))]?.window as DateRange,
  );
  if (scriptFor(sample).loops) fusion.size = Math.min(fusion.size, FEW_DAYS);
  return { fusion, sample, scriptFor };
}

export function notFused(review: Review, why: string, index?: number): Finding {
  const at = review.outline.statements[index ?? -1] ?? { place: `Step ${review.plan.name}` };
  return review.finding('note', at, `Not fused: ${why}.`);
}

function checkStep({ plan, options, outline, footprint }: Review): void {
  const hasUpkeep = Object.values(plan.statements).some(({ onlyIn }) => onlyIn !== undefined);
  if (plan.sequential || (!hasUpkeep && plan.after.some(({ step }) => step === plan.name)))
    refuse('its windows wait for each other');
  if (options.sequential === false || options.noGuard) refuse('its windows are not proven to be independent');
  if (footprint.writes.length === 0) refuse('it inserts into no table');
  if (footprint.writes.some(({ insert }) => !insert.overwrite)) refuse('it appends, which cannot be sent again');
  if (plan.locks.length > 0 || plan.parts) refuse('its windows take turns');
  if (outline.sheets.length > 1) refuse('its SQL differs from day to day in more than digits');
  const [first = null, last = null] = [outline.windows[0], outline.windows.at(-1)];
  const { renderText } = outline.program;
  if (Object.values(asStrings(options.conf)).some((value) => renderText(value, first) !== renderText(value, last)))
    refuse('a setting depends on the date');
}

function checkStatement({ plan, outline, footprint }: Review, at: Statement): void {
  const { effect, role, sql } = at;
  if (plan.statements[at.index]?.unsafe) refuse('it is not safe to send again');
  if (plan.statements[at.index]?.omit) return;
  if (role !== 'check' && effect.kind === 'query') refuse("each day's result is kept");
  if (at.serverVariables) refuse("it uses the server's variables");
  if (/\bbackfill_(day|total|query|rows|\d)/i.test(sql)) refuse('it uses a name that fusing needs');
  const isPlain =
    !['unknown', 'modify'].includes(effect.kind) &&
    !(effect.kind === 'create' && (!effect.ifNotExists || effect.asSelect)) &&
    !(effect.kind === 'harmless' && (effect.defines || effect.altersCatalog));
  if (!isPlain) refuse('only INSERT OVERWRITE and temporary views are fused');
  if (effect.kind !== 'insert' && effect.kind !== 'session') return;

  const own = outline.statements.flatMap((each) => /\b(?:FUNCTION|MACRO)\s+`?(\w+)/i.exec(each.sql)?.[1] ?? []);
  const inserts = effect.kind === 'insert' ? effect.inserts : [];
  const { scans = [], anything } = footprint.readings.get(at) ?? {};
  const sources = scans.flatMap(({ table }) => footprint.catalog.table(table, at)?.facts ?? []);
  const queries = [
    ...inserts.flatMap(({ withClause, query }) => [withClause, query]),
    ...(effect.kind === 'session' ? [effect.view?.query ?? ''] : []),
    ...sources.map(({ view }) => view?.query ?? ''),
  ];
  for (const query of queries) checkFunctions(new Tokens(query), new Set(own.map((name) => name.toUpperCase())));
  if (anything) refuse('what it reads is not known');
  if (inserts.some(({ target }) => scans.some(({ table }) => table === target))) refuse('it reads its own target');
  if (sources.some(({ columns }) => columns.some(({ type }) => /\bchar\(|collate/.test(type))))
    refuse('it reads a CHAR or collated column, which compares differently with a literal');
}

function fusedWrite(review: Review, write: PlacedWrite, dialect: Dialect): FusedWrite {
  const { options } = review;
  const { at, insert, known, yields, level, guarding, dynamic } = write;
  const facts = known?.facts;
  if (!facts || !['hive', 'datasource'].includes(facts.format) || facts.bucketed)
    refuse(`${insert.target} is not a plain table of files`);
  if (level !== 'literal' && !(level === 'dynamic' && isEnforced(guarding)))
    refuse(`it is not known which partition of ${insert.target} each day writes`);
  if (insert.ownLayout) refuse('it sorts, limits or distributes its own rows');
  if (
    !canLift(
      review,
      write,
      facts.partitionColumns.filter((column) => !dynamic.includes(column)),
    )
  )
    refuse(guarding.obstacle ?? 'its columns or partition values cannot move into the select list');
  const isStatic =
    facts.properties.partitionoverwritemode?.toLowerCase() === 'static' ||
    (settingAt(options, at, OVERWRITE_MODE) ?? 'dynamic') !== 'dynamic';
  const isNative = facts.format === 'datasource' || isConverted(review, { dialect }, at, facts);
  if (dialect.nativeWriter && (isStatic || (isNative && !dialect.privateDynamicStaging)))
    refuse('Spark would not stage a dynamic overwrite privately here');

  const adapts = settingAt(options, at, 'spark.sql.adaptive.enabled') !== 'false';
  const gather = dialect.shaping === 'rebalance' && adapts ? 'hint' : 'clause';
  return {
    columns: yields,
    partitionColumns: facts.partitionColumns,
    gather: dialect.shaping === 'settings' ? undefined : gather,
  };
}

/** Each day may then write many partitions, which count against the server's limit. */
function hasFurtherLevels({ dynamic, spelling }: PlacedWrite): boolean {
  return dynamic.some(({ name }) => !spelling?.key.columns.some((column) => column.name === name));
}
