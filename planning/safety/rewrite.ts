import { addDays, endOfMonth, startOfMonth } from '../../model/calendar/days';
import { describeRange, wholeDays } from '../../model/calendar/ranges';
import type { DateRange } from '../../model/calendar/types';
import { type Dialect, raiseExpression } from '../../model/dialect';
import type { Rewrite } from '../../model/plan';
import { hiveColumnNames, type Insert } from '../../script/sql/insert';
import { quoteName, quoteString, quoteTable } from '../../script/sql/quote';
import { datesWithin } from '../footprints/bounds';
import { dateCondition } from '../partitions/date-condition';
import { shiftRange } from '../partitions/date-values';

const MOST_BUCKETS = 1000;
const ROWS = 'backfill_rows';

export interface RewriteContext {
  dialect: Dialect;
  window: DateRange | null;
  /** The stretch of consecutive dates to fill that the window is part of. */
  range: DateRange | null;
}

/** One INSERT clause as a statement of its own, with its query wrapped as the plan says. */
export function rewriteInsert(insert: Insert, rewrite: Rewrite | null, context: RewriteContext): string {
  if (!rewrite) return lines(insert.withClause, insert.head, insert.query);
  const { guard, lift, shape } = rewrite;
  const items = rewrite.columns.map(({ name }) =>
    name === guard?.carrier ? `${guarded(insert, guard, context)} AS ${quoteName(name)}` : quoteName(name),
  );
  for (const { name, type } of lift?.partitionColumns ?? [])
    items.push(`CAST(${literalOf(insert, name)} AS ${type}) AS ${quoteName(name)}`);
  // The guard starts a line of its own.
  const selectList = items.map((item) => (item.startsWith('\n') ? item : ` ${item}`)).join(',');

  const { withClause, source } = renamed(insert, rewrite, context.dialect);
  const head = lift ? insert.dynamicHead : insert.head;
  if (shape?.rowsPerFile)
    return lines(
      withClause,
      head,
      `SELECT${selectList}`,
      `FROM (\n${inBuckets(source, rewrite, shape.rowsPerFile)}\n) ${ROWS}`,
    );
  const hint = shape ? ` /*+ REBALANCE${shape.by.length > 0 ? `(${shape.by.map(quoteName).join(', ')})` : ''} */` : '';
  return lines(withClause, head, `SELECT${hint}${selectList}`, `FROM ${source}`);
}

/** The query as a source whose columns have the table's names. */
export function renamed(
  insert: Insert,
  { columns, names: asked }: Rewrite,
  dialect: Dialect,
): { withClause: string; source: string } {
  const { withClause, query } = insert;
  const names = columns.map(({ name }) => quoteName(name));
  // BY NAME matches the query's own column names, so they must not be replaced by position.
  const aliases = insert.byName ? '' : `(${names.join(', ')})`;
  if (dialect.columnAliases === 'subquery') return { withClause, source: `(\n${query}\n) ${ROWS}${aliases}` };

  const own = hiveColumnNames(insert) ?? asked;
  if (own?.length === names.length) {
    const renames = own.map((name, index) => `${quoteName(name)} AS ${names[index]}`);
    return { withClause, source: `(SELECT ${renames.join(', ')} FROM (\n${query}\n) backfill_query) ${ROWS}` };
  }
  return { withClause: `${withClause ? `${withClause},` : 'WITH'} ${ROWS}${aliases} AS (\n${query}\n)`, source: ROWS };
}

/**
 * A dynamic overwrite without rows touches nothing, where the literal one that it replaced empties its partition.
 * `sql` does that, if `anyRow` finds none. It need not be asked where `marker` shows that the write changed the files.
 */
export interface Emptying {
  marker: string;
  anyRow: string;
  sql: string;
}

/** A dynamic overwrite leaves a day without rows as it is, where that day's own statement empties its partition. */
export interface EmptyDays {
  /** For each day with rows in the table, the name of one of its files. A name that changes shows a day written. */
  markers?: string;
  /** The days for which the query has rows. */
  withRows: string;
  /** For each day, the statement that empties it. */
  emptiers: string[];
}

export function emptyingOf(insert: Insert, lift: NonNullable<Rewrite['lift']>): Emptying {
  const partition = lift.partitionColumns.map(
    ({ name, type }) => `${quoteName(name)} <=> CAST(${literalOf(insert, name)} AS ${type})`,
  );
  const nulls = lift.dataColumns.map(({ name }) => `NULL AS ${quoteName(name)}`);
  const files = `SELECT input_file_name() AS path FROM ${quoteTable(insert.target)} WHERE ${partition.join(' AND ')}`;
  return {
    // A cached table names no files. That must not pass for an unchanged partition, or the new rows would be deleted.
    marker: `SELECT if(path = '', uuid(), path) FROM (SELECT min(path) AS path FROM (${files}) files) marker`,
    anyRow: lines(insert.withClause, `SELECT 1 FROM (\n${insert.query}\n) ${ROWS} LIMIT 1`),
    sql: `${insert.head} SELECT ${nulls.join(', ')} WHERE false`,
  };
}

function lines(...parts: string[]): string {
  return parts.filter(Boolean).join('\n');
}

export function literalOf(insert: Insert, column: string): string | undefined {
  return insert.spec.find((entry) => entry.column === column)?.literal?.sql;
}

/** The check is a projection: as a filter, the optimizer would push it below joins and raise false alarms. */
export function guarded(
  insert: Insert,
  guard: NonNullable<Rewrite['guard']>,
  { dialect, window, range }: RewriteContext,
): string {
  const carrier = quoteName(guard.carrier);
  if (!window || !range) return carrier;
  return `
  CASE
    WHEN ${insideWindow(insert, guard, window, range)} THEN ${carrier}
    WHEN ${raiseExpression(dialect, guardMessage(insert, guard, window))} IS NULL THEN ${carrier}
  END`;
}

/** Finds a row that the guard fails, and gives the guard's message. */
export function straysOf(
  insert: Insert,
  rewrite: Rewrite,
  { dialect, window, range }: RewriteContext,
): string | undefined {
  const { guard } = rewrite;
  if (!guard || !window || !range) return undefined;
  const { withClause, source } = renamed(insert, rewrite, dialect);
  const isOutside = `NOT coalesce(${insideWindow(insert, guard, window, range)}, false)`;
  return lines(withClause, `SELECT ${guardMessage(insert, guard, window)} FROM ${source} WHERE ${isOutside} LIMIT 1`);
}

function guardMessage(insert: Insert, guard: NonNullable<Rewrite['guard']>, window: DateRange): string {
  const dates = datesWithin({ ...guard.key, grain: 'day', cycle: undefined }, guard, window);
  const values = guard.key.columns.map(
    ({ name }, level) =>
      `${quoteString(`${level > 0 ? '/' : 'Window guard: '}${name}=`)}, coalesce(CAST(${valueIn(insert, name)} AS STRING), 'NULL')`,
  );
  const advice = ` is outside the window ${describeRange(dates)}. Fix the date filter, or see --date-column, --date-offset and --no-guard.`;
  return `concat(\n      ${values.join(', ')},\n      ${quoteString(advice)}\n    )`;
}

/** The condition that a row of the INSERT belongs to the window. */
export function insideWindow(
  insert: Insert,
  guard: NonNullable<Rewrite['guard']>,
  window: DateRange,
  range: DateRange,
): string {
  const dates = datesWithin({ ...guard.key, grain: 'day', cycle: undefined }, guard, window);
  const valueSql = (column: string): string => valueIn(insert, column);
  const months =
    guard.sharedMonths || guard.key.grain === 'month'
      ? dates
      : ownMonths(dates, shiftRange(wholeDays(range), guard.offset));
  const dated = dateCondition(guard.key, datesWithin(guard.key, guard, window), { valueSql, months });
  const first = `CAST(${valueSql(guard.key.columns[0]?.name ?? '')} AS STRING)`;
  return guard.also ? `${dated} OR ${first} IN (${guard.also.map(quoteString).join(', ')})` : dated;
}

function valueIn(insert: Insert, column: string): string {
  return literalOf(insert, column) ?? quoteName(column);
}

/** The months that no other window of the run reaches into. */
function ownMonths(window: DateRange, range: DateRange): DateRange | null {
  const startsClean = window.from === startOfMonth(window.from) || window.from === range.from;
  const endsClean = window.to === endOfMonth(window.to) || window.to === range.to;
  const from = startsClean ? window.from : addDays(endOfMonth(window.from), 1);
  const to = endsClean ? window.to : addDays(startOfMonth(window.to), -1);
  return from <= to ? { from, to } : null;
}

/** Buckets come from a hash of the row, never from rand(): a task that is run again must route its rows alike. */
function inBuckets(source: string, { columns, shape }: Rewrite, rowsPerFile: number): string {
  const by = (shape?.by ?? []).map(quoteName);
  const partition = `concat_ws('/', ${["''", ...by.map((column) => `CAST(${column} AS STRING)`)].join(', ')})`;
  const hashable = columns.filter(({ type }) => !/map<|variant/.test(type)).map(({ name }) => quoteName(name));
  const counts = `SELECT ${partition} AS part, least(${MOST_BUCKETS}, ceil(count(*) / ${rowsPerFile})) AS buckets FROM ${source}${by.length > 0 ? ` GROUP BY ${by.join(', ')}` : ''}`;
  const buckets = `(SELECT map_from_entries(collect_list(struct(part, buckets))) FROM (${counts}) counts)[${partition}]`;
  return lines(
    `SELECT *, pmod(hash(${["''", ...hashable].join(', ')}), coalesce(${buckets}, 1)) AS backfill_bucket`,
    `FROM ${source}`,
    `DISTRIBUTE BY ${[...by, 'backfill_bucket'].join(', ')}`,
  );
}
