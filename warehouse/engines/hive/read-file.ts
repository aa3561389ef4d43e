import { type Session, StatementError } from '../../session';
import type { Unreadable } from '../engine';
import { dfsPattern } from '../formats/locations';
import { textRows, uniqueName } from '../queries';
import { describeTable } from './describe';

/**
 * `dfs -cat` would decode the file as UTF-8. So it is copied into a temporary table, whose folder belongs to the
 * session, and read as one record in hex. No table ever points at the user's own folder.
 */
export async function readFile(session: Session, path: string, maxBytes: number): Promise<Buffer | Unreadable> {
  const source = dfsPattern(path);
  const status = await textRows(session, `dfs -stat %b,%F ${source}`).catch(async (error: unknown) => {
    if (!(error instanceof StatementError) || error.kind === 'lost') throw error;
    // Hive gives no reason for a failed `dfs`. If this one fails too, the command itself is forbidden.
    await session.query('dfs -usage stat');
  });
  if (status?.length !== 1) return 'missing';
  if (status.join().includes('directory')) return 'folder';
  const size = Number.parseInt(status.join(), 10);
  if (size > maxBytes) return 'too-large';
  if (size === 0) return Buffer.alloc(0);

  const table = uniqueName('backfill_script');
  await session.query(
    `CREATE TEMPORARY TABLE ${table} (content STRING)
     ROW FORMAT SERDE 'org.apache.hadoop.hive.serde2.lazy.LazySimpleSerDe'
     WITH SERDEPROPERTIES ('serialization.last.column.takes.rest'='true')
     STORED AS INPUTFORMAT 'org.apache.hadoop.mapred.FixedLengthInputFormat'
     OUTPUTFORMAT 'org.apache.hadoop.hive.ql.io.HiveIgnoreKeyTextOutputFormat'`,
  );
  try {
    const folder = (await describeTable(session, table))?.location;
    await session.query(`dfs -cp ${source} ${/\s/.test(`${folder}`) ? `"${folder}/script"` : `${folder}/script`}`);
    await session.query(`SET fixedlengthinputformat.record.length=${size}`);
    return Buffer.from((await textRows(session, `SELECT hex(content) FROM ${table}`)).join(''), 'hex');
  } finally {
    await session.query(`DROP TABLE ${table}`);
  }
}
