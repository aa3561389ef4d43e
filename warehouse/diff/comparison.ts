// One query that compares the rows of a write with those that it would replace, as multisets.
import type { Dialect } from '../../model/dialect';
import type { Column } from '../../model/tables';
import { type Landing, rowsOf } from '../../planning/aside/landing';
import { levelsIn } from '../../planning/partitions/levels';
import { quoteName, quoteTable } from '../../script/sql/quote';
import { rewriterFor } from '../compaction/workbench';

/** Sums in another order differ in their last digits. Below this share of a value, or of 0.001, two are the same. */
const NOISE: Record<string, string> = { double: '1E-12', float: '1E-6' };
const VALUE_LENGTH = 100;

export const isNumeric = ({ type }: Column): boolean =>
  /^(\w*int|float|double|decimal)\b/.test(type) && !/^interval/.test(type);

/** The columns that are not a partition's own name. */
export function comparedColumns({ layout: { columns, partitionColumns } }: Landing): Column[] {
  return columns.filter(({ name }) => !partitionColumns.some((level) => level.name === name && !level.transform));
}

/**
 * A row for each partition: its levels; the rows before, after, added and removed; an added and a removed row, each as
 * hex values between commas; and for each compared column whether it differs, and its sum before and after.
 */
export function diffSql(landing: Landing, dialect: Dialect): string {
  const { layout, insert, scope } = landing;
  const columns = comparedColumns(landing).map((column, at) => ({ ...column, as: `c${at}` }));
  const levels = levelsIn(layout.partitionColumns).map(({ sql }, at) => ({ sql, as: `p${at}` }));
  const nested = columns.filter(({ type }) => type.includes('<') || type === 'variant');
  const floats = columns.filter(({ type }) => type in NOISE);
  const exact = [...levels, ...columns.filter((column) => !floats.includes(column))].map(({ as }) => as);
  const shown = nested.map(({ as }) => `min(${as}_text) AS ${as}_text`);

  const comparable = (column: (typeof columns)[number]): string => {
    const name = quoteName(column.name);
    if (nested.includes(column)) return rewriterFor(dialect).rowHashSql([column]);
    return column.type === 'binary' ? `hex(${name})` : column.type.startsWith('char') ? `rtrim(${name})` : name;
  };
  const values = [
    ...levels.map(({ sql, as }) => `${sql} AS ${as}`),
    ...columns.map((column) => `${comparable(column)} AS ${column.as}`),
    // Hive cannot spell a nested value.
    ...nested.map(
      ({ name, as }) => `${dialect.nativeWriter ? `CAST(${quoteName(name)} AS STRING)` : "'…'"} AS ${as}_text`,
    ),
  ];
  const side = (source: string, old: number, fresh: number): string =>
    `SELECT ${[...values, `${old} AS n_old`, `${fresh} AS n_new`].join(', ')} FROM ${source}`;
  const rows = rowsOf(landing, dialect);
  const sides = [
    side(`(${rows.sql}) backfill_new`, 0, 1),
    ...(layout.absent ? [] : [side(`${quoteTable(layout.table)} WHERE ${scope}`, 1, insert.overwrite ? 0 : 1)]),
  ];

  const keys = [...exact, ...floats.map(({ as }) => as)];
  const counted = `SELECT ${[...keys, ...shown, 'sum(n_old) AS n_old', 'sum(n_new) AS n_new'].join(', ')}
    FROM (${sides.join('\nUNION ALL ')}) both_sides${groupBy(keys)}`;
  const paired = floats.length > 0 ? pairNearRows(counted, exact, floats, shown) : undefined;
  const source =
    paired ??
    `SELECT counted.*, greatest(n_new - n_old, 0L) AS n_added, greatest(n_old - n_new, 0L) AS n_removed FROM (${counted}) counted`;

  type Side = 'old' | 'new';
  const valueOn = (column: (typeof columns)[number], on: Side): string =>
    floats.includes(column) ? `${column.as}_${on}` : column.as;
  const example = (count: string, on: Side): string => {
    const texts = columns.map((column) =>
      nested.includes(column) ? `${column.as}_text` : `CAST(${valueOn(column, on)} AS STRING)`,
    );
    return `min(if(${count} > 0, concat_ws(',', ${texts.map((text) => `coalesce(hex(substr(${text}, 1, ${VALUE_LENGTH})), '-')`).join(', ')}), NULL))`;
  };
  const figures = columns.flatMap((column) => {
    const mark = (on: Side): string => {
      const value = valueOn(column, on);
      const text = floats.includes(column)
        ? `printf('%.${column.type === 'float' ? 5 : 11}e', CAST(${value} AS DOUBLE))`
        : `CAST(${value} AS STRING)`;
      return `if(${value} IS NULL, 1L, crc32(concat('v', ${text})))`;
    };
    const total = (on: Side): string =>
      floats.includes(column)
        ? `sum(${column.as}_sum_${on})`
        : isNumeric(column)
          ? `sum(n_${on} * CAST(${column.as} AS DOUBLE))`
          : 'CAST(NULL AS DOUBLE)';
    return [
      `sum(CAST(if(n_added + n_removed = 0, 0L, n_added * ${mark('new')} - n_removed * ${mark('old')}) AS DECIMAL(28,0))) <> 0`,
      total('old'),
      total('new'),
    ];
  });
  const parts = levels.map(({ as }) => as);
  const counts = ['n_old', 'n_new', 'n_added', 'n_removed'].map((count) => `coalesce(sum(${count}), 0L)`);
  return `${rows.withClause}
    SELECT ${[...parts, ...counts, example('n_added', 'new'), example('n_removed', 'old'), ...figures].join(',\n')}
    FROM (${source}) compared${groupBy(parts)}`.trim();
}

function groupBy(keys: string[]): string {
  return keys.length > 0 ? ` GROUP BY ${keys.join(', ')}` : '';
}

/** Among rows that agree in all else, the nth surplus old one meets the nth surplus new one. Near pairs cancel. */
function pairNearRows(counted: string, exact: string[], floats: (Column & { as: string })[], shown: string[]): string {
  const turn = `row_number() OVER (PARTITION BY ${[...exact, 'sign(n_new - n_old)'].join(', ')} ORDER BY ${floats.map(({ as }) => as).join(', ')})`;
  const pairs = [
    ...exact,
    ...shown,
    ...['old', 'new'].flatMap((on) => {
      const surplus = on === 'old' ? 'n_old - n_new' : 'n_new - n_old';
      return [
        `sum(n_${on}) AS n_${on}`,
        `sum(greatest(${surplus}, 0L)) AS more_${on}`,
        ...floats.flatMap(({ as }) => [
          `max(if(${surplus} > 0, ${as}, NULL)) AS ${as}_${on}`,
          `sum(if(n_${on} > 0, n_${on} * CAST(${as} AS DOUBLE), NULL)) AS ${as}_sum_${on}`,
        ]),
      ];
    }),
  ];
  const near = floats.map(
    ({ as, type }) =>
      `(${as}_old <=> ${as}_new OR abs(${as}_old - ${as}_new) <= ${NOISE[type]} * greatest(least(abs(CAST(${as}_old AS DOUBLE)), abs(CAST(${as}_new AS DOUBLE))), 1E-3) AND abs(${as}_old - ${as}_new) < 1E308)`,
  );
  const cancelled = `if(${near.join(' AND ')}, least(more_old, more_new), 0L)`;
  return `SELECT paired.*, more_new - ${cancelled} AS n_added, more_old - ${cancelled} AS n_removed FROM (
    SELECT ${pairs.join(', ')} FROM (SELECT counted.*, ${turn} AS turn FROM (${counted}) counted) ranked${groupBy([...exact, 'turn'])}
  ) paired`;
}
