import { type Dialect, lacks } from '../../model/dialect';
import type { Column } from '../../model/tables';
import { quoteName } from '../../script/sql/quote';
import { partsOf } from './column-types';

interface Value {
  sql: string;
  type: string;
}

/** Spark's hashes skip nulls and reject maps, so every value is paired with a null flag and every map is sorted. */
export function sparkRowHash(dialect: Dialect, columns: Column[]): string {
  const isShort = lacks(dialect, 'longHashes');
  const argumentsOf = (values: Value[], depth: number): string =>
    values.map(({ sql, type }) => `${hashable(sql, type, depth)}, ${sql} IS NULL`).join(', ');
  const hashAll = (values: Value[], depth: number): string =>
    `${isShort ? 'hash' : 'xxhash64'}(${argumentsOf(values, depth)})`;

  function hashable(sql: string, type: string, depth: number): string {
    const nested = partsOf(type);
    if (!nested) return type === 'variant' ? `to_json(${sql})` : sql;
    const item = `backfill_item${depth}`;
    const entry = isShort ? ['`0`', '`1`'] : ['key', 'value'];
    const parts = nested.parts.map(({ name, type }, index) => ({
      sql: { array: item, map: `${item}.${entry[index]}`, struct: `${sql}.${quoteName(name)}` }[nested.kind],
      type,
    }));
    if (nested.kind === 'struct') return hashAll(parts, depth);
    const each = `${item} -> ${hashAll(parts, depth + 1)}`;
    const entries = isShort ? `arrays_zip(map_keys(${sql}), map_values(${sql}))` : `map_entries(${sql})`;
    return nested.kind === 'array' ? `transform(${sql}, ${each})` : `sort_array(transform(${entries}, ${each}))`;
  }

  const values = columns.map(({ name, type }) => ({ sql: quoteName(name), type }));
  if (!isShort) return hashAll(values, 0);
  return `(shiftleft(CAST(${hashAll(values, 0)} AS BIGINT), 32) ^ hash(1, ${argumentsOf(values, 0)}))`;
}
