import type { Column, Partition, TableFacts } from '../../model/tables';
import type { Session } from '../session';
import type { Footer, ParquetTimestamps } from './footers/footer';

/** What a staged compaction needs to say differently on each engine. */
export interface Rewriter {
  /** Makes the session read strictly and overwrite only the partitions that it writes. */
  prepare(session: Session): Promise<void>;
  /** Forgets the files that the session has cached for a table. */
  refresh(session: Session, table: string): Promise<void>;
  /** The file that a row was read from. */
  fileSql: string;
  /** Two BIGINTs by which the rows of one file sort as they lie in it. */
  positionSql(session: Session): Promise<[string, string]>;
  /** A BIGINT that depends on every value of a row, and not on the order of a map's entries. */
  rowHashSql(columns: Column[]): string;
  /** The clause of a CREATE TABLE that picks `parquet` or `orc`. */
  storedAs(fileFormat: string): string;
  /** A Parquet or ORC table that must be written through a raw table over its folders. */
  needsRawTable(table: TableFacts): boolean;
  /** Creates an external table over a target's folders. In the format `text`, its one column holds unparsed lines. */
  rawTableSql(raw: TableFacts, columns: Column[], levels: Column[]): string;
  /** Lends a relation with a row for each file of these partitions: `path`, and `content` as BINARY. */
  withFiles<T>(session: Session, files: FileRequest, use: (relation: string) => Promise<T>): Promise<T>;
  /** Why a timestamp of this many digits would not come through a rewrite of this file as it is. */
  timestampLoss(digits: number, footer: Footer): string | undefined;
  /** Whether a file's text is safe in a `char` or `varchar` column, which some readers cut to its length. */
  keepsLongText(footer: Footer): boolean;
  /** Whether old dates are written in the calendar that this file has them in. */
  sharesCalendar(footer: Footer): boolean;
  /** SQL can look inside arrays and maps. */
  hasLambdas: boolean;
  /** The settings under which files of `parquet`, `orc` or `text` come out in this style. */
  styleSettings(fileFormat: string, style: FileStyle): Record<string, string>;
  /** Those whose format is not the table's, where counting files does not already say so. */
  ofOtherFormat(session: Session, table: TableFacts, partitions: Partition[]): Promise<Partition[]>;
  /** A query of `columns` that makes at most one file of each value of `keys`, with its rows sorted by `order`. */
  distribute(session: Session, source: string, layout: Layout, work: WriteSize): Promise<string>;
}

/** How a partition's files are written, which their replacements keep. */
export interface FileStyle {
  /** As the format's setting takes it. For text, a Hadoop class or `none`. */
  codec: string;
  timestamps?: ParquetTimestamps;
  hiveLayout?: boolean;
}

export interface FileRequest {
  table: TableFacts;
  partitions: Partition[];
  /** Larger files are left out, since each is held in memory. */
  maxBytes: number;
  /** The name for a table, where the engine needs one. */
  helper: string;
}

export interface Layout {
  columns: string[];
  /** The partition columns, and last the number of the file. */
  keys: string[];
  order: string[];
}

export interface WriteSize {
  partitions: number;
  /** The most files that any one partition is to get. */
  mostFiles: number;
  /** How many files of the target size the whole write would fill. */
  fullFiles: number;
}

export function textCodecSettings({ codec }: FileStyle): Record<string, string> {
  return {
    'mapreduce.output.fileoutputformat.compress': String(codec !== 'none'),
    ...(codec !== 'none' && { 'mapreduce.output.fileoutputformat.compress.codec': codec }),
  };
}
