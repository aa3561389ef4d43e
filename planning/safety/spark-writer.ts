// Spark's own writer stages privately only for a dynamic overwrite. Any other job works in the table's shared
// `_temporary` folder, which the first job to finish deletes, and in which a killed job leaves output for the next.

import {
  CONVERT_FORMAT,
  CONVERT_INSERTS,
  lacks,
  OVERWRITE_MODE,
  PARTITION_LIMIT,
  type Setting,
  UNTYPED_PARTITION_VALUES,
} from '../../model/dialect';
import type { PassingSetting, Rewrite } from '../../model/plan';
import type { Column, TableFacts } from '../../model/tables';
import { insertsIn } from '../../script/sql/effect';
import { hasMark } from '../../script/stencil';
import { type Access, writes } from '../footprints/access';
import { ANY_WINDOW, EARLIER_WINDOWS, overlapsOf, provenRegion } from '../footprints/conflicts';
import type { Evidence } from '../footprints/evidence';
import type { PlacedWrite } from '../footprints/guard';
import { isPrivate } from '../footprints/guard';
import type { Statement } from '../footprints/outline';
import { settingAsWritten, settingAt } from '../footprints/settings';
import type { Review } from './review';

const DYNAMIC_MODE: Setting = {
  key: OVERWRITE_MODE,
  value: 'dynamic',
  reason: 'static mode would delete the partitions of all other windows',
};
const STATIC_MODE: Setting = {
  key: OVERWRITE_MODE,
  value: 'static',
  reason: "as in the server's own mode, it empties the partitions for which it has no rows",
};
const KEEP_WORK_FOLDER: Setting = {
  key: 'mapreduce.fileoutputcommitter.cleanup.skipped',
  value: 'true',
  reason: "windows that empty their partitions at the same time must not delete each other's work folder",
};
const SERDE_WRITER: Setting = {
  key: CONVERT_INSERTS,
  value: 'false',
  reason: "Hive's writer stages each write in a folder of its own, so windows can run in parallel",
};

/** Decides on the statements that are not inserts. */
export function checkSparkStatements(review: Review): void {
  for (const at of review.outline.statements) {
    if (at.effect.kind === 'set' && at.effect.key === PARTITION_LIMIT) {
      review.statement(at).omit = true;
      review.report(
        'note',
        at,
        `Not sent: after this SET, Spark can delete partitions and then fail on the server's own limit.`,
        'If a window has too many partitions, use a shorter --window.',
      );
    }
    if (at.effect.kind === 'session' && at.effect.resets) review.statement(at).resets = true;
    // Whatever it writes, a statement that is not understood must not meet static mode.
    if (at.effect.kind === 'unknown' && review.dated && modeAt(review, at) !== 'dynamic')
      review.statement(at).settings = [passing(review, at, DYNAMIC_MODE)];
  }
}

/** Every session starts in dynamic mode. */
function modeAt({ options }: Review, at: Statement): string {
  return settingAt(options, at, OVERWRITE_MODE) ?? 'dynamic';
}

function passing(review: Review, at: Statement, setting: Setting, level: 'note' | 'warning' = 'note'): PassingSetting {
  const before =
    setting.key === OVERWRITE_MODE ? modeAt(review, at) : (settingAt(review.options, at, setting.key) ?? 'reset');
  review.report(level, at, `Runs with ${setting.key}=${setting.value}: ${setting.reason}.`);
  if (before !== 'reset') return { ...setting, restore: before };
  const dialect = review.evidence?.dialect;
  if (!dialect || !lacks(dialect, 'resetKey')) return { ...setting, restore: undefined };
  return { ...setting, restore: dialect.serverSettings?.[setting.key] ?? 'false' };
}

/** Gives a write the settings under which it stages privately, or else a turn. It returns the rewrite that it needs. */
export function chooseWriter(
  review: Review,
  evidence: Evidence,
  write: PlacedWrite,
  reviews: Review[],
): Rewrite['lift'] {
  const { at, insert, known, dynamic, clause } = write;
  const { target } = insert;
  const apply = (setting: Setting, level?: 'warning'): void => {
    const plan = review.statement(at);
    plan.clauseSettings ??= insertsIn(at.effect).map(() => []);
    plan.clauseSettings[clause]?.push(passing(review, at, setting, level));
  };
  const takeTurns = (why: string, remedy?: string): undefined => {
    review.plan.isolateLeftovers = true;
    if (!isPrivate(target, at)) review.turns.push({ table: target, at, why, remedy });
  };
  const facts = known?.facts;
  const forcesStatic = facts?.properties.partitionoverwritemode?.toLowerCase() === 'static';
  const isNative = facts?.format === 'datasource' || (facts !== undefined && isConverted(review, evidence, at, facts));
  if (!facts) review.plan.isolateLeftovers = true;

  if (insert.overwrite && (!facts || dynamic.length > 0)) {
    const isStatic =
      facts?.format !== 'hive' && (forcesStatic || !(write.byRows || leavesNothingStale(review, write, reviews)));
    if (forcesStatic && write.byRows && review.dated && write.level !== 'literal' && write.level !== 'none')
      review.report(
        'refusal',
        at,
        `${target} has the option partitionOverwriteMode=static, so this statement would delete its other partitions.`,
        `Run ALTER TABLE ${target} SET SERDEPROPERTIES ('partitionOverwriteMode'='dynamic'), or give the date as a literal in the PARTITION clause.`,
      );
    if (facts?.format !== 'hive' && !forcesStatic && modeAt(review, at) !== (isStatic ? 'static' : 'dynamic'))
      apply(isStatic ? STATIC_MODE : DYNAMIC_MODE, isStatic ? undefined : 'warning');
    if (isStatic && isNative)
      return takeTurns(
        `static overwrites of ${target} share one work folder`,
        `With ${OVERWRITE_MODE}=dynamic they would run in parallel.`,
      );
    if (isNative && !evidence.dialect.privateDynamicStaging)
      takeTurns('before version 3.1.1, Spark stages all writes to a table in one folder');
    return undefined;
  }
  if (!facts || !isNative) return undefined;

  const readsItself =
    insert.overwrite && review.footprint.readings.get(at)?.scans.some(({ table }) => table === target);
  const isNamed =
    insert.overwrite &&
    insert.spec.length > 0 &&
    (readsItself || insert.spec.some(({ literal }) => hasMark(literal?.sql ?? '')));
  const lifts = isNamed && !forcesStatic && canLift(review, write, facts.partitionColumns);
  // Spark's own writer refuses to overwrite a table that it reads, so there no other result is possible.
  if (
    facts.format === 'hive' &&
    facts.partitionColumns.length > 0 &&
    (writersAgree(facts) || (readsItself && !lifts))
  ) {
    apply(SERDE_WRITER);
    return undefined;
  }
  if (!lifts && insert.overwrite)
    return takeTurns(
      `Spark stages these overwrites of ${target} in one shared folder`,
      insert.spec.length > 0 ? 'A dynamic PARTITION clause would run in parallel.' : undefined,
    );
  if (!lifts)
    return takeTurns(
      `Spark stages all appends to ${target} in one shared folder`,
      'An INSERT OVERWRITE of date partitions would run in parallel.',
    );

  review.plan.isolateLeftovers = true;
  if (review.severalWindows) apply(KEEP_WORK_FOLDER);
  // Without its literals, the statement would replace the whole table in static mode.
  if (modeAt(review, at) !== 'dynamic') apply(DYNAMIC_MODE);
  if (!evidence.dialect.privateDynamicStaging)
    takeTurns('before version 3.1.1, Spark stages all writes to a table in one folder');
  review.report(
    'note',
    at,
    'The partition values move into the select list, so that Spark stages each window privately. A window without rows still empties its partition.',
  );
  return { table: target, partitionColumns: facts.partitionColumns, dataColumns: write.yields };
}

export function isConverted(
  { options }: Review,
  { dialect }: Pick<Evidence, 'dialect'>,
  at: Statement,
  facts: TableFacts,
): boolean {
  const format = facts.format === 'hive' ? CONVERT_FORMAT[facts.fileFormat] : undefined;
  const keys = [format, ...(facts.partitionColumns.length > 0 ? [CONVERT_INSERTS] : [])];
  return keys.every((key) => key !== undefined && settingAsWritten(options, dialect, at, key) !== 'false');
}

/** Hive's writer stores other values for old dates, empty lists and maps, and text that is not UTF-8 in Parquet. */
function writersAgree({ columns, partitionColumns, fileFormat }: TableFacts): boolean {
  const alike =
    fileFormat === 'orc'
      ? /^(\w*int|float|double|decimal|boolean|string)\b/
      : /^(\w*int|float|double|decimal|boolean)\b/;
  return columns.every(({ name, type }) => alike.test(type) || partitionColumns.some((column) => column.name === name));
}

/** A lifted value is cast to its column's type, which must name the same folder as the literal does. */
export function canLift(
  { options, evidence }: Review,
  { at, insert, guarding }: PlacedWrite,
  partitionColumns: Column[],
): boolean {
  const isTyped =
    evidence?.dialect.typedPartitionValues &&
    UNTYPED_PARTITION_VALUES.every((key) => settingAt(options, at, key) !== 'true');
  const keepsSpelling = ({ name, type }: Column): boolean => {
    const literal = insert.spec.find(({ column }) => column === name)?.literal;
    if (!literal || type.startsWith('char')) return false;
    if (isTyped || (/^(string|varchar)/.test(type) && /^['"]/.test(literal.sql))) return true;
    const canonical =
      type === 'date' ? /^\d{4}-\d\d-\d\d$/ : /^(string|varchar|\w*int)/.test(type) ? /^(0|[1-9]\d*)$/ : undefined;
    return [...at.sheet.fills.values()].every((fill) => canonical?.test(fill(literal.value)));
  };
  return !guarding.obstacle && !insert.columnList && !insert.byName && partitionColumns.every(keepsSpelling);
}

/** Then the dynamic mode gives what the static one does: there is no partition that only the static one would empty. */
function leavesNothingStale(review: Review, write: PlacedWrite, reviews: Review[]): boolean {
  const { at, insert, known } = write;
  const own = review.footprint.accesses.find((access) => access.write === write) as Access;
  const named = insert.spec.filter(({ literal }) => literal);
  if (
    !known ||
    hasMark(insert.target) ||
    !review.severalWindows ||
    !named.some(({ literal }) => hasMark(literal?.sql ?? ''))
  )
    return false;
  const nameOf = (values: (string | null | undefined)[]): string =>
    values.map((value) => value?.replace(/^0+(?=\d+$)/, '')).join('/');
  const positions = named.map(({ column }) => known.facts.partitionColumns.findIndex(({ name }) => name === column));
  const stored = new Set(known.partitions.map(({ values }) => nameOf(positions.map((position) => values[position]))));
  const isFresh = review.todo.every(({ position }) => {
    const fill = at.sheet.fills.get(position);
    return !fill || !stored.has(nameOf(named.map(({ literal }) => fill(literal?.value ?? ''))));
  });
  const others = reviews.flatMap(({ footprint }) =>
    footprint.accesses.filter((access) => writes(access) && access.how !== 'ensure'),
  );
  return (
    isFresh &&
    others.every(
      (other) => overlapsOf(own, other, other === own ? EARLIER_WINDOWS : ANY_WINDOW, provenRegion).size === 0,
    )
  );
}
