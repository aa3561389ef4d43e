// A table's partition levels as SQL over its rows, also where Iceberg hides them.
import type { Partition, TableFacts } from '../../model/tables';
import { quoteName, quoteString } from '../../script/sql/quote';

type Field = TableFacts['partitionColumns'][number];

const TIME_TRANSFORMS: Record<string, { suffix: string; pattern: string }> = {
  years: { suffix: 'year', pattern: 'yyyy' },
  months: { suffix: 'month', pattern: 'yyyy-MM' },
  days: { suffix: 'day', pattern: 'yyyy-MM-dd' },
  hours: { suffix: 'hour', pattern: 'yyyy-MM-dd-HH' },
};

/** A bucket or a truncation, which no plain comparison selects. */
export function isOpaque({ transform }: Field): boolean {
  return transform !== undefined && !(transform in TIME_TRANSFORMS);
}

/** The levels that are not opaque, each with its value as text, spelt as in a partition's name. */
export function levelsIn(fields: Field[]): { name: string; sql: string }[] {
  return fields
    .filter((field) => !isOpaque(field))
    .map(({ name, type, transform = '' }) => {
      const time = TIME_TRANSFORMS[transform];
      if (!time) return { name, sql: `CAST(${quoteName(name)} AS STRING)` };
      // Iceberg cuts time in UTC, whatever the session's zone.
      const moment =
        type === 'timestamp' ? `to_utc_timestamp(${quoteName(name)}, current_timezone())` : quoteName(name);
      return { name: `${name}_${time.suffix}`, sql: `date_format(${moment}, '${time.pattern}')` };
    });
}

/** Plain comparisons, which is all that Iceberg's and Delta's commands accept. It takes in all of an opaque level. */
export function plainPredicate(fields: Field[], partitions: Partition[]): string {
  const alternatives = partitions.map(({ values }) =>
    fields.flatMap((field, level) => comparisons(field, values[level] ?? null)).join(' AND '),
  );
  return alternatives.includes('') ? '' : [...new Set(alternatives)].map((terms) => `(${terms})`).join(' OR ');
}

function comparisons(field: Field, value: string | null): string[] {
  const { name, type, transform } = field;
  const column = quoteName(name);
  if (isOpaque(field)) return [];
  if (value === null) return [`${column} IS NULL`];
  if (!transform) return [`${column} = CAST(${quoteString(value)} AS ${type})`];
  const unit = Object.keys(TIME_TRANSFORMS).indexOf(transform);
  const bound = (step: number): string => {
    const [year = 0, month = 1, day = 1, hour = 0] = value
      .split('-')
      .map((part, at) => Number(part) + (at === unit ? step : 0));
    const moment = new Date(Date.UTC(year, month - 1, day, hour)).toISOString().slice(0, 19).replace('T', ' ');
    return `CAST('${moment}${type === 'timestamp' ? 'Z' : ''}' AS ${type})`;
  };
  return [`${column} >= ${bound(0)}`, `${column} < ${bound(1)}`];
}
