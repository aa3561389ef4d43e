import type { Dialect } from '../../model/dialect';
import type { Partition, TableFacts } from '../../model/tables';

export interface KnownTable {
  facts: TableFacts;
  /** All of a target's partitions, and the first few of a source's. */
  partitions: Partition[];
  /** False where only a script's CREATE TABLE describes it. */
  exists: boolean;
}

/** What the server said of one statement in its step's first window. */
export interface Compiled {
  plan: string;
  /** A table for each scan in the plan. */
  scans: string[];
  /** The most bytes that it reads in a sample of its windows. */
  inputBytes?: number;
  /** For each INSERT clause, the names of its query's columns, where a rewrite needs them and the text does not tell. */
  names?: (string[] | undefined)[];
  /** Why its rewrite did not compile. */
  brokenRewrite?: string;
}

/** What the server said, for the planner to decide on. */
export interface Evidence {
  dialect: Dialect;
  /** Tables whose names differ only in dates are described by one of them, under a name such as `dw.log_#`. */
  tables: Map<string, KnownTable>;
  /** Which of those exist. */
  datedTables: Set<string>;
  /** Names that this login may not describe. Each may be a view of anything. */
  hidden: Set<string>;
  /** By `step/index`. Missing where the statement did not compile, since the run has yet to make its tables. */
  compiled: Map<string, Compiled>;
}

export function evidenceOf(dialect: Dialect, tables: Evidence['tables'] = new Map()): Evidence {
  return { dialect, tables, datedTables: new Set(), hidden: new Set(), compiled: new Map() };
}

export function keyOf({ sheet, index }: { sheet: { step: string }; index: number }): string {
  return `${sheet.step}/${index}`;
}
