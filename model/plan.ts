// A plan is stored in Temporal's history and carried out by later releases: add optional fields, and change none.
import type { DateRange, WindowSize } from './calendar/types';
import type { Dialect, Setting } from './dialect';
import type { Shift } from './input/units';
import type { Claim } from './record/stored';
import type { Column, DateKey, TableFacts } from './tables';

export interface Finding {
  /** A refusal stops the run before it writes, a warning goes into its record, and a note explains a decision. */
  level: 'refusal' | 'warning' | 'note';
  step: string;
  /** `report.sql:12`, or the step. */
  place: string;
  message: string;
  remedy?: string;
}

/** How one INSERT is rebuilt around its query. */
export interface Rewrite {
  /** What the query yields, in order, under the table's own names. */
  columns: Column[];
  /** The query's own names for them, where the server had to be asked. */
  names?: string[];
  guard?: {
    key: DateKey;
    offset: Shift;
    /** For the window's last day, where that moves by another amount than its first. */
    endOffset?: Shift;
    /** Values that pass though they are no date of any window, such as 99991231. */
    also?: string[];
    /** The column whose expression holds the check. */
    carrier: string;
    /** Several windows may write one month. */
    sharedMonths: boolean;
  };
  /** The literal partition values move into the select list, so that Spark stages the write privately. */
  lift?: { table: string; partitionColumns: Column[]; dataColumns: Column[] };
  /** Gather the rows of each partition: by Spark's hint, or into counted buckets where `rowsPerFile` is set. */
  shape?: { by: string[]; rowsPerFile?: number };
}

/** The table of one INSERT clause, for whatever handles its rows apart from the statement. */
export interface Layout extends Pick<TableFacts, 'format' | 'fileFormat' | 'columns' | 'partitionColumns'> {
  table: string;
  /** As `columns` and `names` of a `Rewrite`. */
  yields: Column[];
  names?: string[];
  /** It also replaces the partitions for which it has no rows. */
  wipes: boolean;
  /** The script has yet to create it. */
  absent?: boolean;
}

/** A table whose partitions are kept before a window changes them. */
export interface KeptTable {
  table: string;
  /** The dates that a window changes, as shifts of its own. Without it, any partition. */
  reach?: { key: DateKey; offset: Shift; endOffset?: Shift };
  /** Where all its statements are INSERTs: in these columns, no value changes but those that their clauses name. */
  named?: { statements: number[]; columns: string[] };
  /** The clause that picks the format of a table beside it. */
  format: string;
}

export type PassingSetting = Setting & { restore?: string };

export interface StatementPlan {
  omit?: true;
  /** The position of the one window that sends it. */
  onlyIn?: number;
  /** Must not be sent again once it may have committed. */
  unsafe?: true;
  /** A RESET, after which the settings that keep leftovers out of a commit are sent again. */
  resets?: true;
  /** Set just before the statement. After it, each goes back to `restore`, or else to the server's own value. */
  settings?: PassingSetting[];
  /** Likewise for each clause of a statement that is sent clause by clause. */
  clauseSettings?: PassingSetting[][];
  /** One for each INSERT clause; null leaves a clause as it is. Each clause is then sent as a statement of its own. */
  rewrites?: (Rewrite | null)[];
  /** One for each INSERT clause. */
  layouts?: (Layout | null)[];
  /** Under `stage`, it waits until the window's rows are published. */
  later?: true;
  /** Under `stage`: the staged tables that a check reads, by the names that it uses. */
  sees?: Record<string, string>;
  /** For a statement that is unsafe to repeat: what can tell what became of it. */
  witness?: { by: 'emptiness' | 'absence' } | { by: 'history'; table: Pick<TableFacts, 'name' | 'format'> };
}

export interface Target {
  table: string;
  location?: string;
  key: DateKey | null;
  offset: Shift;
  /** `dynamic` and `literal` say how rows find their date's partition; `modify` changes rows in place. */
  write: 'dynamic' | 'literal' | 'modify';
  overwrite: boolean;
  /** Its rows need not fall inside their window. */
  unguarded?: boolean;
  /** Partition values that every write of the step gives. */
  constants: Record<string, string>;
}

export interface Edge {
  step: string;
  /** Days before a window that it reads; null reaches the start of the range. */
  lookback: number | null;
  /** Days after it; null reaches the end. */
  lookahead: number | null;
  /** Exactly what each window waits for. It replaces the two fields above, and may name the step itself or a later one. */
  spans?: SpanRun[];
}

/**
 * `count` windows in a row, of which the first waits for the windows at the positions `first` to `last`, and each
 * further one for positions that are higher by the two strides. Nothing is waited for where `last` is below `first`.
 */
export type SpanRun = [count: number, first: number, last: number, firstStride: number, lastStride: number];

/** The statements from the index `from` up to the next part. Each part of a window is an activity of its own. */
export interface Part {
  from: number;
  locks: string[];
}

/** How one INSERT clause is sent for a group of days. */
export interface FusedWrite {
  /** What the query yields, in order, under the table's own names. */
  columns: Column[];
  partitionColumns: Column[];
  /** The rows of each partition are gathered by Spark's hint, or by DISTRIBUTE BY. */
  gather?: 'hint' | 'clause';
}

/** Neighbouring windows that are ready together share their statements. */
export interface Fusion {
  /** The most windows in a group. */
  size: number;
  /** The positions of windows that read too much to share a statement. */
  alone?: number[];
  /** By the statement's index, one for each INSERT clause. */
  writes: Record<number, FusedWrite[]>;
  /** Of the tables behind a `*`, by the statement's index and the name that it uses: `2 dw.orders`. */
  columns: Record<string, string[]>;
}

export interface StepPlan {
  name: string;
  window: WindowSize | null;
  /** The dates to fill: the run's range, or its gaps. Empty for a step without dates. */
  ranges: DateRange[];
  after: Edge[];
  sequential: boolean;
  reverse: boolean;
  /** No two windows that name the same lock run at once. */
  locks: string[];
  /** Tables of which a run needs the whole, whatever its dates. */
  exclusive: string[];
  settings: Setting[];
  /** Each attempt takes a work folder of its own under `_temporary`. */
  isolateLeftovers: boolean;
  /** By the statement's index. */
  statements: Record<number, StatementPlan>;
  /** In place of `statements`, for the windows at these positions, whose SQL has another form. */
  variants?: { windows: [first: number, last: number][]; statements: Record<number, StatementPlan> }[];
  /** In place of `locks`, where only some statements need them. */
  parts?: Part[];
  targets: Target[];
  /** What no other run may write meanwhile. */
  claims?: Claim[];
  fusion?: Fusion;
  kept?: KeptTable[];
  /** It was made by a release that knows `diff`, `stage` and `keepOld`, for a job that has one of them. */
  aside?: true;
}

export interface RunPlan {
  /** Null for a plan made without a warehouse. */
  dialect: Dialect | null;
  /** Each after the steps that it waits for. */
  steps: StepPlan[];
  findings: Finding[];
  /** With `sample`: how many windows the whole run has. */
  sampledFrom?: number;
}

export function describeFinding({ place, message, remedy }: Finding): string {
  const placed = message.startsWith(`${place}:`) ? message : `${place}: ${message}`;
  return remedy ? `${placed} ${remedy}` : placed;
}

export function hasUnsafeStatement({ statements, variants = [] }: StepPlan): boolean {
  return [statements, ...variants.map((variant) => variant.statements)]
    .flatMap((plans) => Object.values(plans))
    .some(({ unsafe }) => unsafe);
}

/** All that the window at a position needs to know of its step's plan. */
export function planOfWindow({ variants, parts, claims, fusion, ...plan }: StepPlan, position: number): StepPlan {
  const { statements } =
    variants?.find(({ windows }) => windows.some(([first, last]) => first <= position && position <= last)) ?? plan;
  const own = Object.entries(statements).map(([index, statement]): [string, StatementPlan] => [
    index,
    (statement.onlyIn ?? position) === position ? statement : { omit: true },
  ]);
  return { ...plan, after: plan.after.map(({ spans, ...edge }) => edge), statements: Object.fromEntries(own) };
}

/** The steps before it that a step waits for. */
export function needsOf({ name, after }: StepPlan, steps: StepPlan[]): string[] {
  const earlier = steps.slice(
    0,
    steps.findIndex((step) => step.name === name),
  );
  return after.map((edge) => edge.step).filter((need) => earlier.some((step) => step.name === need));
}
