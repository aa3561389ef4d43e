// What a run would change. It is stored in the record, and printed by `backfill diff --json`.
import { jsonBytes, within } from '../payload';

export interface RowCounts {
  before: number;
  after: number;
  /** A changed row is one removed and one added. */
  added: number;
  removed: number;
}

export interface Changes extends RowCounts {
  /** The columns whose values differ. */
  columns: string[];
  /** The sum of each numeric column. */
  totals: Record<string, { before: number; after: number }>;
}

export type PartitionDiff = { name: string } & RowCounts & Partial<Changes>;

export interface ExampleRow {
  change: 'added' | 'removed';
  partition: string;
  /** Long values are cut. */
  row: Record<string, string | null>;
}

export interface TableDiff extends Changes {
  name: string;
  partitions: PartitionDiff[];
  /** There was no room for every partition. The table's own figures cover them all. */
  partitionsCut?: boolean;
  examples: ExampleRow[];
}

export interface RunDiff {
  tables: TableDiff[];
  /** With `sample`: how many windows the whole run has. */
  windows?: number;
}

/** What one statement would change. */
export type Found = Pick<TableDiff, 'name' | 'partitions' | 'examples'>;

export const EXAMPLES = 6;
const TABLE_BYTES = 600_000;

function emptyDiff(name: string): TableDiff {
  return { name, before: 0, after: 0, added: 0, removed: 0, columns: [], totals: {}, partitions: [], examples: [] };
}

/** Adds one statement's findings. A partition that several append to has its old rows counted once. */
export function addToDiff(tables: TableDiff[], found: Found): void {
  const table = tables.find(({ name }) => name === found.name) ?? emptyDiff(found.name);
  if (!tables.includes(table)) tables.push(table);
  const known = new Map(table.partitions.map((partition) => [partition.name, partition]));
  for (const partition of found.partitions) {
    const earlier = known.get(partition.name);
    add(table, partition, !earlier);
    if (earlier) add(earlier, partition, false);
    else table.partitions.push(partition);
  }
  table.examples = [...table.examples, ...found.examples]
    .sort((a, b) => compare(a.partition, b.partition))
    .slice(0, EXAMPLES);
}

function add(sum: RowCounts & Partial<Changes>, part: PartitionDiff, isNew: boolean): void {
  const move = (total: { before: number; after: number }, own: typeof total): void => {
    total.before += isNew ? own.before : 0;
    total.after += isNew ? own.after : own.after - own.before;
  };
  move(sum, part);
  sum.added += part.added;
  sum.removed += part.removed;
  sum.columns = [...new Set([...(sum.columns ?? []), ...(part.columns ?? [])])];
  const totals = new Map(Object.entries(sum.totals ?? {}));
  for (const [column, own] of Object.entries(part.totals ?? {})) {
    const total = totals.get(column) ?? { before: 0, after: 0 };
    move(total, own);
    totals.set(column, total);
  }
  sum.totals = Object.fromEntries(totals);
}

/** In the order of their names, and small enough for a payload: first the details go, then unchanged partitions. */
export function fitDiff(tables: TableDiff[], bytes = TABLE_BYTES): TableDiff[] {
  const share = bytes / Math.max(1, tables.length);
  return tables.map((table) => {
    const all = table.partitions.toSorted((a, b) => compare(a.name, b.name));
    if (jsonBytes(all) <= share) return { ...table, partitions: all };
    const brief = all.map(({ columns, totals, ...counts }) => counts);
    if (jsonBytes(brief) <= share) return { ...table, partitions: brief };
    const changed = brief.filter(({ added, removed }) => added + removed > 0);
    return { ...table, partitions: within(share, changed), partitionsCut: true };
  });
}

function compare(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}
