import { type Dialect, lacks } from '../model/dialect';
import type { Column } from '../model/tables';
import { matchColumns } from './columns';
import { type ExportRun, refusal, type StagedColumn } from './export-run';

/** The user's query, wrapped so that Spark itself spells every value as staging holds it. */
export interface SparkSource {
  sql: string;
  columns: StagedColumn[];
}

const NESTED = /^(array|map|struct)\b/;
const JSON_OPTIONS = `map('ignoreNullFields', 'false',
  'timestampFormat', "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX", 'timestampNTZFormat', "yyyy-MM-dd'T'HH:mm:ss.SSSSSS")`;

/**
 * Text keeps both routes clear of the time zones of the worker and of the executors' JVMs. Undefined on Hive,
 * whose query runs as written: its timestamps have no zone, and it cannot nest every query.
 */
export async function describeOnSpark(run: ExportRun): Promise<SparkSource | undefined> {
  const { job } = run;
  if (job.dialect.columnAliases !== 'subquery') return undefined;
  // The query starts on the first line, so errors keep their line numbers; it may end in a comment.
  const subquery = `(${job.sql}\n)`;
  const described = await describe(run, `SELECT * FROM ${subquery} q`);
  const columns = matchColumns(run, described).map(
    (column, index): StagedColumn =>
      described[index]?.type === 'timestamp' && column.target.kind === 'instant'
        ? { ...column, kind: 'instant' }
        : column,
  );
  const values = columns.map(
    (column, index) => `${asText(job.dialect, column, described[index]?.type ?? '')} AS ${column.name}`,
  );
  const names = columns.map((column) => column.name);
  return { sql: `SELECT ${values.join(', ')} FROM ${subquery} q(${names.join(', ')})`, columns };
}

async function describe({ session, job, signal }: ExportRun, query: string): Promise<Column[]> {
  if (!lacks(job.dialect, 'describeQuery')) {
    const { rows } = await session.query(`DESCRIBE QUERY ${query}`, { signal });
    return rows.map(([name, type]) => ({ name: String(name), type: String(type) }));
  }
  const { columns } = await session.query(`${query} LIMIT 0`, { signal });
  const nested = columns.find(({ type }) => NESTED.test(type));
  if (!nested) return columns;
  throw refusal(
    `Spark ${job.dialect.version} leaves nulls and microseconds out of JSON, so ${nested.name} cannot be exported as it is. Select its parts, or to_json(${nested.name}) if that will do.`,
  );
}

function asText(dialect: Dialect, { name, kind }: StagedColumn, type: string): string {
  if (kind === 'binary') return `base64(${name})`;
  if (kind === 'instant') {
    const fraction = `CAST(rpad(regexp_extract(CAST(${name} AS STRING), '[.]([0-9]+)', 1), 6, '0') AS BIGINT)`;
    const micros = lacks(dialect, 'unixMicros')
      ? `CAST(${name} AS BIGINT) * 1000000 + ${fraction}`
      : `unix_micros(${name})`;
    return `CAST(${micros} AS STRING)`;
  }
  if (NESTED.test(type)) return `to_json(${name}, ${JSON_OPTIONS.replace(/\s+/g, ' ')})`;
  return `CAST(${name} AS STRING)`;
}
