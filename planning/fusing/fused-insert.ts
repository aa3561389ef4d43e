// One INSERT clause for a group of days: a dynamic overwrite of all their partitions.
import type { DateRange } from '../../model/calendar/types';
import { type Dialect, raiseExpression } from '../../model/dialect';
import type { FusedWrite, Layout, Rewrite } from '../../model/plan';
import type { Insert } from '../../script/sql/insert';
import { quoteName, quoteString, quoteTable } from '../../script/sql/quote';
import type { Fill } from '../../script/stencil';
import { type Landing, scopeOf } from '../aside/landing';
import { type EmptyDays, insideWindow, literalOf, renamed } from '../safety/rewrite';
import { onDay } from './expressions';
import { DAY } from './lift';

export interface Group {
  dialect: Dialect;
  days: { fill: Fill; window: DateRange; range: DateRange }[];
}

export interface FusedInsert {
  sql: string;
  /** What it writes, as a query. */
  query: string;
  emptyDays?: EmptyDays;
}

/** `lifted` has the lifted query in place of its own. */
export function fuseInsert(lifted: Insert, write: FusedWrite, guard: Rewrite['guard'], group: Group): FusedInsert {
  const { columns, partitionColumns, gather } = write;
  const fills = group.days.map(({ fill }) => fill);
  const { withClause, source } = renamed(lifted, { columns: [...columns, { name: DAY, type: 'int' }] }, group.dialect);
  const statement = (...parts: string[]): string => [withClause, ...parts].filter(Boolean).join('\n');

  const data = columns.filter(({ name }) => !partitionColumns.some((column) => column.name === name));
  const items = [...data, ...partitionColumns].map(({ name, type }) => {
    const literal = literalOf(lifted, name);
    if (literal !== undefined) return `CAST(${onDay(literal, fills, DAY)} AS ${type}) AS ${quoteName(name)}`;
    return guard?.carrier === name ? `${guarded(lifted, guard, group)} AS ${quoteName(name)}` : quoteName(name);
  });
  const by = partitionColumns.map(({ name }) => quoteName(name)).join(', ');
  const select = `SELECT ${gather === 'hint' ? `/*+ REBALANCE(${by}) */ ` : ''}${items.join(', ')}\nFROM ${source}`;
  const query = gather === 'clause' ? `${select}\nDISTRIBUTE BY ${by}` : select;
  const fused = {
    sql: statement(`INSERT OVERWRITE TABLE ${quoteTable(lifted.target)} PARTITION (${by})`, query),
    query: statement(query),
  };
  if (data.length < columns.length) return fused;

  const nothing = `SELECT ${data.map(({ name }) => quoteName(name)).join(', ')} FROM ${source} WHERE false`;
  const emptyDays = {
    markers: group.dialect.nativeWriter ? markersOf(lifted, write, fills) : undefined,
    withRows: statement(`SELECT DISTINCT ${DAY} FROM ${source}`),
    emptiers: fills.map((fill) => statement(fill(lifted.head), nothing)),
  };
  return { ...fused, emptyDays };
}

export function fusedLanding(lifted: Insert, layout: Layout, guard: Rewrite['guard'], group: Group): Landing {
  const fills = group.days.map(({ fill }) => fill);
  const named = lifted.spec.flatMap(({ column, literal }) => (literal ? [{ column, literal }] : []));
  const computed = Object.fromEntries(named.map(({ column, literal }) => [column, onDay(literal.sql, fills, DAY)]));
  if (guard) computed[guard.carrier] = guarded(lifted, guard, group);
  const specs = fills.map((fill) =>
    named.map(({ column, literal }) => ({ column, literal: { ...literal, sql: fill(literal.sql) } })),
  );
  const scope = scopeOf(
    layout,
    specs,
    guard,
    group.days.map(({ window }) => window),
  );
  const carried = [...layout.yields, { name: DAY, type: 'int' }];
  return { layout: { ...layout, names: undefined }, insert: lifted, carried, computed, scope };
}

/** Spark gives every file that it writes a new name. */
function markersOf(insert: Insert, { partitionColumns }: FusedWrite, fills: Fill[]): string {
  const marked = partitionColumns.map(
    ({ name, type }) => `${quoteName(name)} = CAST(${literalOf(insert, name)} AS ${type})`,
  );
  const partitions = fills.map((fill) => fill(marked.join(' AND ')));
  const day = `CASE ${partitions.map((partition, index) => `WHEN ${partition} THEN ${index}`).join(' ')} END`;
  const files = `SELECT ${day} AS ${DAY}, input_file_name() AS path FROM ${quoteTable(insert.target)} WHERE ${partitions.join(' OR ')}`;
  return `SELECT ${DAY}, min(path) FROM (${files}) files GROUP BY ${DAY}`;
}

/** The group is then split, and the day that fails alone says more. */
function guarded(insert: Insert, guard: NonNullable<Rewrite['guard']>, { dialect, days }: Group): string {
  const carrier = quoteName(guard.carrier);
  const inside = days.map(
    ({ fill, window, range }, index) => `WHEN ${index} THEN ${fill(insideWindow(insert, guard, window, range))}`,
  );
  const raise = raiseExpression(dialect, quoteString('Window guard: a row is outside its window.'));
  return `CASE WHEN CASE ${DAY} ${inside.join(' ')} END THEN ${carrier} WHEN ${raise} IS NULL THEN ${carrier} END`;
}
