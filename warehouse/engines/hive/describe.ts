import type { Column, TableFacts } from '../../../model/tables';
import { effectOf } from '../../../script/sql/effect';
import { quoteTable } from '../../../script/sql/quote';
import { Tokens } from '../../../script/sql/tokens';
import type { Session } from '../../session';
import { metastoreFormat } from '../formats/metastore';
import { textRows, unlessMissing, unlessRefused } from '../queries';
import { splitSections, toColumn } from '../sections';

export async function describeTable(session: Session, name: string): Promise<TableFacts | null> {
  const rows = await unlessMissing(textRows(session, `DESCRIBE FORMATTED ${quoteTable(name)}`));
  if (!rows) return null;
  const sections = splitSections(rows.map((row) => row.map((cell) => cell.trim())));
  const columnsOf = (heading: string): Column[] => (sections.get(heading) ?? []).filter(([name]) => name).map(toColumn);
  const facts = ['# Detailed Table Information', '# Storage Information'].flatMap((name) => sections.get(name) ?? []);
  const details = new Map(facts.map(([label, value = '']) => [label, value]));
  const properties = Object.fromEntries(
    facts.filter(([label]) => !label).map(([, key = '', value = '']) => [key.toLowerCase(), unescapeJava(value)]),
  );
  const isView = /VIEW/.test(details.get('Table Type:') ?? '');
  const partitionColumns = columnsOf('# Partition Information');
  const location = details.get('Location:');
  return {
    name: `${details.get('Database:')}.${name.split('.').at(-1)}`.toLowerCase(),
    ...(isView ? { format: 'view', fileFormat: '' } : formatOf(details.get('InputFormat:') ?? '', properties)),
    serde: details.get('SerDe Library:'),
    columns: [...columnsOf(''), ...partitionColumns],
    partitionColumns,
    external: details.get('Table Type:') === 'EXTERNAL_TABLE',
    bucketed: Number(details.get('Num Buckets:')) > 0,
    ...(location && { location }),
    properties,
    ...(isView && { view: await definitionOf(session, name, details.get('Database:') ?? '') }),
  };
}

/** DESCRIBE cuts a view's text into cells and drops its blanks. */
async function definitionOf(session: Session, name: string, database: string): Promise<TableFacts['view']> {
  const lines = await unlessRefused(textRows(session, `SHOW CREATE TABLE ${quoteTable(name)}`));
  const effect = effectOf(new Tokens(lines?.map(([line]) => line).join('\n') ?? ''));
  return effect.kind === 'create' && effect.query ? { query: effect.query, database } : undefined;
}

/** Spark keeps the truth about its own tables in their properties, and Hive's view of them may be a placeholder. */
function formatOf(inputFormat: string, properties: Record<string, string>): Pick<TableFacts, 'format' | 'fileFormat'> {
  const provider = properties['spark.sql.sources.provider']?.toLowerCase() ?? 'hive';
  return provider === 'hive' ? metastoreFormat(inputFormat, properties) : { format: 'other', fileFormat: provider };
}

function unescapeJava(text: string): string {
  try {
    return JSON.parse(`"${text}"`);
  } catch {
    return text;
  }
}
