import { quoteString } from '../script/sql/quote';
import { StatementError } from '../warehouse/session';
import { jdbcAddress, parseAddress } from './address';
import { type ExportRun, refusal } from './export-run';

const REDACTION = 'spark.sql.redaction.string.regex';

/** Gives Spark's session a view that writes to `table`. This is the one statement that carries the password. */
export async function createJdbcView(run: ExportRun, view: string, table: string): Promise<void> {
  const { session, job, signal } = run;
  const { url, drivers } = jdbcAddress(job.database);
  const { family, user, password } = parseAddress(job.database);
  const settings = {
    url,
    dbtable: table,
    batchsize: job.batchSize,
    numPartitions: job.writers,
    // Otherwise PostgreSQL's driver quotes a whole batch of rows before it gives the reason for a failure.
    logServerErrorDetail: family === 'postgres' ? 'false' : '',
    user,
    password,
  };
  const options = Object.entries(settings)
    .filter(([, value]) => value !== '')
    .map(([key, value]) => `${key} ${quoteString(String(value))}`);

  await keepOptionsOutOfLogs(run);
  for (const driver of drivers) {
    try {
      const sql = `CREATE TEMPORARY VIEW ${view} USING jdbc OPTIONS (driver '${driver}', ${options.join(', ')})`;
      await session.query(sql, { signal });
      return;
    } catch (error) {
      if (!(error instanceof StatementError)) throw error;
      // A missing class is reported by nothing but its name.
      if (error.message.endsWith(driver)) continue;
      // An error that quotes the statement may cut it in mid-password, where no search for the password finds it.
      const reason = error.message.replace(/USING jdbc OPTIONS.*/s, 'USING jdbc OPTIONS (***)');
      throw new StatementError(`Spark could not open the database over JDBC: ${reason}`, error.kind, {
        beforeCommit: true,
        errorClass: error.facts.errorClass,
      });
    }
  }
  throw refusal(
    `Spark has no JDBC driver ${drivers.join(' or ')}. Put its jar on the cluster (spark.jars, or ADD JAR in initSql), or use route: worker.`,
  );
}

/** Spark logs each statement and shows it in its UI, but for what this pattern matches. One that is set is kept. */
async function keepOptionsOutOfLogs({ session, signal }: ExportRun): Promise<void> {
  const { rows } = await session.query(`SET ${REDACTION}`, { signal });
  if (rows[0]?.[1] === '<undefined>') await session.query(`SET ${REDACTION}=USING.jdbc.OPTIONS.*`, { signal });
}
