import { asRecord } from '../model/dialect';
import { BackfillError } from '../model/errors';
import { QUERY_ROWS } from '../model/input/defaults';
import { asStrings, createJob, optionsOf, parseInput, rangeOf, stepsOf } from '../model/input/job';
import type { BackfillInput } from '../model/input/schema';
import type { QueryResult } from '../model/record/types';
import { compileStep, isShell } from '../script/program';
import { effectOf } from '../script/sql/effect';
import { Tokens } from '../script/sql/tokens';
import { detectEngine } from '../warehouse/engines/detect';
import { withDateFormats } from '../warehouse/inspect/date-formats';
import { StatementError } from '../warehouse/session';
import { withSession } from '../warehouse/with-session';
import type { Context } from './context';
import { readSources } from './prepare';

export type SqlInput = Pick<
  BackfillInput,
  'sql' | 'script' | 'encoding' | 'from' | 'to' | 'vars' | 'dateVars' | 'conf' | 'dateFormat'
>;

/** Runs statements once, on one session with the settings that windows get, but with no guard and no retry. */
export async function sql(
  context: Context,
  given: SqlInput,
  { maxRows = QUERY_ROWS, signal }: { maxRows?: number; signal?: AbortSignal } = {},
): Promise<QueryResult[]> {
  const input = await readSources(context, parseInput({ name: 'sql', ...given }));
  if (stepsOf(input).some(isShell))
    throw new BackfillError(
      'invalid-input',
      'This is a shell script. Use "backfill run", or "backfill plan" to see its SQL.',
    );
  const { warehouse, vars } = await context.warehouse();
  const frozen = createJob(stepsOf(input), rangeOf(input), { ...optionsOf(input), vars: { ...vars, ...input.vars } });
  const { job } = await withDateFormats(warehouse, frozen);
  const programs = job.steps.map((step) => compileStep(job, step));
  if (!job.range && programs.some(({ window }) => window))
    throw new BackfillError(
      'invalid-input',
      'The SQL uses date placeholders. Give --from and --to, which make one window.',
    );

  const { dialect } = await withSession(warehouse, { signal }, detectEngine);
  const settings = {
    ...asRecord(dialect.settings),
    ...asStrings(input.conf),
  };
  return withSession(warehouse, { settings, signal }, async (session) => {
    const results: QueryResult[] = [];
    for (const statement of programs.flatMap((program) => program.render(job.range))) {
      if (!statement.sql) continue;
      try {
        if (statement.serverVariables) await session.query(`SET ${dialect.substitutionSetting}=true`);
        const { columns, rows, cut } = await session.query(statement.sql, { maxRows, mayBeCut: true, signal });
        const { kind } = effectOf(new Tokens(statement.sql));
        if (kind === 'query' || (rows.length > 0 && kind !== 'set'))
          results.push({ columns: columns.map(({ name }) => name), rows, cut: cut || undefined });
      } catch (error) {
        if (!(error instanceof StatementError)) throw error;
        throw new Error(`${statement.file}:${statement.line + (error.facts.line ?? 1) - 1}: ${error.message}`);
      }
    }
    return results;
  });
}
