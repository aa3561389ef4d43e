// What one INSERT would put where. Staging, diffs and the repair of an interrupted append all start from this.
import type { DateRange } from '../../model/calendar/types';
import type { Dialect } from '../../model/dialect';
import type { Layout, Rewrite } from '../../model/plan';
import type { Column } from '../../model/tables';
import type { Insert } from '../../script/sql/insert';
import { quoteName, quoteTable } from '../../script/sql/quote';
import { datesWithin } from '../footprints/bounds';
import { dateCondition } from '../partitions/date-condition';
import { guarded, type RewriteContext, renamed } from '../safety/rewrite';

export interface Landing {
  layout: Layout;
  insert: Insert;
  /** The columns of the insert's query. */
  carried: Column[];
  /** SQL over those for the table's columns that the query does not give as they are: literals, and the guard. */
  computed: Record<string, string>;
  /** Holds for every row of each partition that the write can touch. */
  scope: string;
}

export function landingOf(insert: Insert, layout: Layout, guard: Rewrite['guard'], context: RewriteContext): Landing {
  const computed = Object.fromEntries(
    insert.spec.flatMap(({ column, literal }) => (literal ? [[column, literal.sql]] : [])),
  );
  if (guard) computed[guard.carrier] = guarded(insert, guard, context);
  return {
    layout,
    insert,
    carried: layout.yields,
    computed,
    scope: scopeOf(layout, [insert.spec], guard, [context.window]),
  };
}

export function scopeOf(
  { partitionColumns }: Layout,
  specs: Insert['spec'][],
  guard: Rewrite['guard'],
  windows: (DateRange | null)[],
): string {
  const isLevel = ({ name }: Column): boolean => partitionColumns.some((level) => level.name === name);
  const dated = guard?.key.columns.every(isLevel) && !guard.also ? guard : undefined;
  const alternatives = specs.map((spec, index) => {
    const named = partitionColumns.flatMap(({ name, type }) => {
      const literal = spec.find(({ column }) => column === name)?.literal;
      return literal ? `${quoteName(name)} <=> CAST(${literal.sql} AS ${type})` : [];
    });
    const window = windows[index];
    const dates = dated && window ? [dateCondition(dated.key, datesWithin(dated.key, dated, window))] : [];
    return [...named, ...dates].join(' AND ') || 'TRUE';
  });
  return `(${[...new Set(alternatives)].join(' OR ')})`;
}

/** The rows that it writes, with the table's columns and types. */
export function rowsOf(
  { layout, insert, carried, computed }: Landing,
  dialect: Dialect,
): { withClause: string; sql: string } {
  const { withClause, source } = renamed(insert, { columns: carried, names: layout.names }, dialect);
  const items = layout.columns.map(({ name, type }) => {
    const value =
      (Object.hasOwn(computed, name) ? computed[name] : undefined) ??
      (carried.some((column) => column.name === name) ? quoteName(name) : 'NULL');
    // Hive casts to no nested type, and wants the very type there.
    const typed = type.includes('<') && !dialect.nativeWriter ? value : `CAST(${value} AS ${type})`;
    // A folder has no name for the empty text.
    const isFolder =
      layout.format !== 'iceberg' && type === 'string' && layout.partitionColumns.some((level) => level.name === name);
    return `${isFolder ? `if(${typed} = '', CAST(NULL AS STRING), ${typed})` : typed} AS ${quoteName(name)}`;
  });
  return { withClause, sql: `SELECT ${items.join(', ')} FROM ${source}` };
}

/** The same write, of rows that lie in a table with the query's columns. */
export function readingFrom(landing: Landing, table: string): Landing {
  const names = landing.carried.map(({ name }) => name);
  const query = `SELECT ${names.map(quoteName).join(', ')} FROM ${quoteTable(table)}`;
  return { ...landing, insert: { ...landing.insert, withClause: '', query, selectNames: names, ownLayout: false } };
}
