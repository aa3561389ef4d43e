import type { Column, Partition, PartitionValues } from '../../model/tables';
import { quoteName, quoteString } from '../../script/sql/quote';
import { DEFAULT_PARTITION } from './partition-names';

/** A row's partition as one text, which equals `partitionKey` of its values. Hex keeps any value from ambiguity. */
export function partitionKeySql(columns: { name: string; sql?: string }[]): string {
  const levels = columns.map(
    ({ name, sql = `CAST(${quoteName(name)} AS STRING)` }) => `hex(coalesce(${sql}, '${DEFAULT_PARTITION}'))`,
  );
  return levels.length === 0 ? "'-'" : `concat_ws('-', ${levels.join(', ')})`;
}

export function partitionKey(values: PartitionValues): string {
  return values.length === 0 ? '-' : values.map((value) => utf8Hex(value ?? DEFAULT_PARTITION)).join('-');
}

/**
 * A condition that holds for exactly these partitions. It is one flat list, because a chain of a thousand `OR`s
 * overflows the metastore's stack, together with a range that the metastore can use.
 */
export function partitionFilter(columns: Column[], partitions: Partition[]): string {
  const [outermost] = columns;
  if (!outermost) return 'TRUE';
  const keys = partitions.map(({ values }) => `'${partitionKey(values)}'`);
  const exact = `${partitionKeySql(columns)} IN (${keys.join(', ')})`;
  const range = rangeOf(outermost, partitions);
  return range ? `${range} AND ${exact}` : exact;
}

/** Only for values of one shape, such as dates, which sort alike as text, as numbers and in any database's collation. */
function rangeOf(column: Column, partitions: Partition[]): string | undefined {
  const sorted = partitions.map(({ values }) => values[0] ?? '').sort();
  const shapes = new Set(sorted.map((value) => value.replace(/\d/g, '0')));
  const [shape = ''] = shapes;
  if (shapes.size !== 1) return undefined;
  const between = (literal: (value: string) => string): string =>
    `${quoteName(column.name)} BETWEEN ${literal(sorted[0] ?? '')} AND ${literal(sorted.at(-1) ?? '')}`;
  if (column.type === 'string' && /^0[0-]*$/.test(shape)) return between(quoteString);
  if (/^(big)?int$/.test(column.type) && /^0+$/.test(shape)) return between(String);
  if (column.type === 'date' && shape === '0000-00-00') return between((value) => `DATE '${value}'`);
  return undefined;
}

function utf8Hex(text: string): string {
  return encodeURIComponent(text).replace(/%(..)|./g, (character, hex?: string) =>
    (hex ?? character.charCodeAt(0).toString(16)).toUpperCase(),
  );
}
