import { addDays, endOfMonth, startOfMonth } from '../calendar/days';
import type { DateRange } from '../calendar/types';
import { dateCondition } from '../partitions/date-condition';
import { shiftRange, widen } from '../partitions/date-values';
import { describeRange } from '../partitions/ranges';
import { type Dialect, raiseExpression } from '../sql/dialect';
import type { Insert } from '../sql/insert';
import { quoteName, quoteString, quoteTable } from '../sql/quote';
import type { Rewrite } from './plan';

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
  const names = rewrite.columns.map(({ name }) => quoteName(name));
  const items = rewrite.columns.map(({ name }) =>
    name === guard?.carrier ? guarded(insert, guard, context) : quoteName(name),
  );
  for (const { name, type } of lift?.partitionColumns ?? [])
    items.push(`CAST(${literalOf(insert, name)} AS ${type}) AS ${quoteName(name)}`);

  // BY NAME matches the query's own column names, so they must not be replaced by position.
  const aliases = insert.byName ? '' : `(${names.join(', ')})`;
  const byCte = context.dialect.columnAliases === 'cte';
  const withClause = byCte
    ? `${insert.withClause ? `${insert.withClause},` : 'WITH'} ${ROWS}${aliases} AS (\n${insert.query}\n)`
    : insert.withClause;
  const source = byCte ? ROWS : `(\n${insert.query}\n) ${ROWS}${aliases}`;
  const head = lift ? insert.dynamicHead : insert.head;
  if (shape?.rowsPerFile)
    return lines(
      withClause,
      head,
      `SELECT ${items.join(', ')}`,
      `FROM (\n${inBuckets(source, rewrite, shape.rowsPerFile)}\n) ${ROWS}`,
    );
  const hint = shape ? `/*+ REBALANCE${shape.by.length > 0 ? `(${shape.by.map(quoteName).join(', ')})` : ''} */ ` : '';
  return lines(withClause, head, `SELECT ${hint}${items.join(', ')}`, `FROM ${source}`);
}

/**
 * A dynamic overwrite without rows touches nothing, where the literal one that it replaced empties its partition.
 * If `marker` gives the same answer before and after the write, `sql` does that.
 */
export function emptyingOf(insert: Insert, lift: NonNullable<Rewrite['lift']>): { marker: string; sql: string } {
  const partition = lift.partitionColumns.map(
    ({ name, type }) => `${quoteName(name)} <=> CAST(${literalOf(insert, name)} AS ${type})`,
  );
  const nulls = lift.dataColumns.map(({ name }) => `NULL AS ${quoteName(name)}`);
  return {
    marker: `SELECT min(path) FROM (SELECT input_file_name() AS path FROM ${quoteTable(lift.table)} WHERE ${partition.join(' AND ')}) files`,
    sql: `${insert.head} SELECT ${nulls.join(', ')} WHERE false`,
  };
}

function lines(...parts: string[]): string {
  return parts.filter(Boolean).join('\n');
}

function literalOf(insert: Insert, column: string): string | undefined {
  return insert.spec.find((entry) => entry.column === column)?.literal?.sql;
}

/** The check is a projection: as a filter, the optimizer would push it below joins and raise false alarms. */
function guarded(
  insert: Insert,
  guard: NonNullable<Rewrite['guard']>,
  { dialect, window, range }: RewriteContext,
): string {
  const carrier = quoteName(guard.carrier);
  if (!window || !range) return carrier;
  const dates = shiftRange(window, guard.offset);
  const valueSql = (column: string): string => literalOf(insert, column) ?? quoteName(column);
  const months =
    guard.sharedMonths || guard.key.grain === 'month' ? dates : ownMonths(dates, shiftRange(range, guard.offset));
  const inside = dateCondition(guard.key, widen(dates, guard.key.grain), { valueSql, months });

  const values = guard.key.columns.map(
    ({ name }, level) =>
      `${quoteString(`${level > 0 ? '/' : ''}${name}=`)}, coalesce(CAST(${valueSql(name)} AS STRING), 'NULL')`,
  );
  const advice = ` is outside the window ${describeRange(dates)}. Fix the date filter, or see --date-offset and --no-guard.`;
  const message = `concat('Window guard: ', ${values.join(', ')}, ${quoteString(advice)})`;
  return `CASE WHEN ${inside} THEN ${carrier} WHEN ${raiseExpression(dialect, message)} IS NULL THEN ${carrier} END AS ${carrier}`;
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
  const counts = `SELECT ${partition} AS part, least(${MOST_BUCKETS}, ceil(count(*) / ${rowsPerFile})) AS buckets FROM ${source} GROUP BY ${partition}`;
  const buckets = `(SELECT map_from_entries(collect_list(struct(part, buckets))) FROM (${counts}) counts)[${partition}]`;
  return lines(
    `SELECT *, pmod(hash(${['0', ...hashable].join(', ')}), coalesce(${buckets}, 1)) AS backfill_bucket`,
    `FROM ${source}`,
    `DISTRIBUTE BY ${[...by, 'backfill_bucket'].join(', ')}`,
  );
}
