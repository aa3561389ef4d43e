// What a table of kept rows says of the window that made it. Later releases read it: add optional fields only.
import { overlaps } from '../../model/calendar/ranges';
import type { DateRange } from '../../model/calendar/types';
import type { DateKey, Partition, TableFacts } from '../../model/tables';
import { spanOfPartition } from '../../planning/partitions/date-values';

/** The partitions that a window may change. */
export interface Scope {
  dated?: { key: DateKey; ranges: DateRange[] };
  /** Each lists values that one of its INSERTs names. */
  specs?: Record<string, string>[];
}

/** For each partition of the scope, by name: the count of its rows and the sum of their hashes. */
export type States = Record<string, string>;

export const NO_ROWS = '0:0';

export interface KeptNotes {
  scope: Scope;
  before: States;
  /** As the window left them, and when. Missing while it is writing, and if it died meanwhile. */
  after?: States;
  notedAt?: string;
  /** Somebody wrote these between two windows that share this table. */
  foreign?: string[];
  /** Iceberg and Delta: the version that holds the old rows. Null where there was none yet. */
  version?: string | null;
}

export function rowsIn(state: string | undefined): number {
  return Number.parseInt(state ?? NO_ROWS, 10);
}

/** Gives a test of whether a partition of this table is in a scope. It reads each partition's date once. */
export function scopeTester(table: TableFacts): (scope: Scope, partition: Partition) => boolean {
  const spans = new Map<string, DateRange | undefined>();
  const isSame = (stored: string | null | undefined, given: string): boolean =>
    stored?.trimEnd() === given.trimEnd() || Number(stored ?? undefined) === Number(given);
  return ({ dated, specs }, { name, values }) => {
    if (dated && !spans.has(name)) spans.set(name, spanOfPartition(table, dated.key, values));
    const span = spans.get(name);
    if (dated && !(span && dated.ranges.some((range) => overlaps(range, span)))) return false;
    const isNamed = (spec: Record<string, string>): boolean =>
      table.partitionColumns.every(
        (column, level) => !Object.hasOwn(spec, column.name) || isSame(values[level], spec[column.name] ?? ''),
      );
    return specs?.some(isNamed) ?? true;
  };
}
