import type { Day } from './calendar/types';

export interface Column {
  /** Lower case. */
  name: string;
  /** As the server prints it, in lower case: `string`, `decimal(12,2)`, `map<string,int>`. */
  type: string;
}

/**
 * `hive` is `STORED AS`, `datasource` is Spark's `USING parquet` and its kin, `acid` is a transactional Hive table,
 * and `other` is anything that is not understood, such as JDBC or Hudi.
 */
export type TableFormat = 'hive' | 'datasource' | 'iceberg' | 'delta' | 'acid' | 'view' | 'other';

/** What can follow `USING` in a table of the format `datasource`. */
export const FILE_SOURCES = ['parquet', 'orc', 'csv', 'json', 'text', 'avro', 'xml'];

export interface TableFacts {
  /** Qualified, lower case and unquoted: `dw.sales`, or `lake.dw.sales` outside the default catalog. */
  name: string;
  format: TableFormat;
  /** `parquet`, `orc`, `text`, `csv` and so on. */
  fileFormat: string;
  /** The class that the metastore names for reading its rows. */
  serde?: string;
  /** Every column, in the order that a positional INSERT fills them. */
  columns: Column[];
  /** Outermost first. For a hidden Iceberg partition such as `days(ts)`, the source column with its `transform`. */
  partitionColumns: (Column & { transform?: string })[];
  external: boolean;
  bucketed: boolean;
  location?: string;
  /** Table and storage properties, with keys in lower case. */
  properties: Record<string, string>;
  /** A view's query, and the database in which its names are looked up. */
  view?: { query: string; database: string };
}

/** One decoded value for each partition column; null stands for the default partition. */
export type PartitionValues = (string | null)[];

export interface Partition {
  /** As the server spells it: `dt=20240101/kind=a%2Fb`. Empty for an unpartitioned table. */
  name: string;
  values: PartitionValues;
}

/** Where a table keeps its date. */
export interface DateKey {
  /** One column, or the levels year, month and (optionally) day. */
  columns: Column[];
  /** Null while the table has no partition to show it. */
  grain: 'day' | 'month' | 'year' | null;
  /** How a single text or integer column spells its date, such as `yyyyMMdd`; null where unknown. */
  format: string | null;
  /** Its days stand for longer periods than its grain says: weeks that begin on this day's weekday, or quarters. */
  cycle?: { weeksFrom: Day } | 'quarter';
}

export interface PartitionFiles extends Partition {
  date?: Day;
  files: number;
  bytes: number;
  /** Changes whenever a file is added, removed or replaced. */
  listing: string;
  /** Why a rewrite through SQL could lose or misplace rows, such as files in subfolders. */
  obstacle?: string;
}

/** Its own history holds its earlier versions. */
export function isVersioned({ format }: Pick<TableFacts, 'format'>): boolean {
  return format === 'iceberg' || format === 'delta';
}
