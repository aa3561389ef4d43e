import { EXPORT_DEFAULTS } from '../../model/input/defaults';
import type { WindowOutcome } from '../../model/record/attempt';
import { within } from '../../model/record/fit';
import { totalOf } from '../../model/record/total';
import type { QueryResult } from '../../model/record/types';
import type { GroupTask, WindowTask } from '../../model/tasks/window';
import { shorten } from '../../model/text';
import { fuseScript } from '../../planning/fusing/commands';
import { type AttemptValues, type Command, commandsFor } from '../../planning/safety/commands';
import { type Program, sessionOpeners } from '../../script/program';
import { mapAtMost } from '../../warehouse/map-at-most';
import { StatementError } from '../../warehouse/session';
import type { Dependencies } from '../dependencies';
import type { Attempt } from './attempt';
import type { Semaphore } from './semaphore';
import { type Classified, CommandError, classify, excerptOf, StatementRunner } from './statements';

const RESULTS_BYTES = 256 * 1024;

interface WindowAttempt extends Attempt {
  task: WindowTask | GroupTask;
  program: Program;
  values: AttemptValues;
  statements: Semaphore;
  dependencies: Dependencies;
}

type Yield = Pick<WindowOutcome, 'results' | 'total' | 'exportedRows' | 'commitMs'>;

/** Runs a window's statements in order, then its queries or export, then its checks. */
export async function runScript(attempt: WindowAttempt): Promise<Yield> {
  const { task, program, session, lease, signal, statements } = attempt;
  const runner = new StatementRunner(session, lease, statements, signal);
  const { from = 0, before = Number.POSITIVE_INFINITY } = task.part ?? {};
  const all = commandsOf(attempt)
    .map(classify)
    .filter((command) => command.index < before && (command.index >= from || setsUp(command)));
  const lastWrite = all.findLast(({ writes }) => writes);
  const commands = lease.state.written ? afterWrites(all, lastWrite) : all;
  const openers = sessionOpeners(program.render(task.window), commands);

  const results: QueryResult[] = [];
  const produced: Yield = {};
  for (const command of commands.filter(({ role }) => role === 'script' || role === 'query')) {
    if (openers.has(command)) runner.session = await attempt.renewSession();
    if (command.role === 'query' && program.step.export)
      produced.exportedRows = await exportRows({ ...attempt, session: runner.session }, command);
    else results.push(...[await runner.run(command, command === lastWrite)].filter((result) => result !== undefined));
  }

  const parallel = commands.filter(({ role }) => role === 'parallel');
  if (parallel.length > 0) {
    const atOnce = task.dialect.parallelStatements ? parallel.length : 1;
    const answers = await mapAtMost(
      atOnce,
      parallel,
      async (command) => (await runner.run(command, false)) as QueryResult,
    );
    results.push(...answers);
    produced.total = totalOf(answers);
  }
  for (const check of commands.filter(({ role }) => role === 'check'))
    assertNoRows(check, await runner.run(check, false));
  return {
    ...produced,
    results: results.length > 0 ? within(RESULTS_BYTES, results) : undefined,
    commitMs: runner.commitMs,
  };
}

function commandsOf({ task, program, values }: WindowAttempt): Command[] {
  const { plan, dialect, window } = task;
  if (!('group' in task)) return commandsFor(program, plan, dialect, window, values);
  const { windows, fusion } = task.group;
  return fuseScript(program, { ...plan, fusion }, dialect, windows, values).commands;
}

/** What is left once every write has finished: the session's set-up again, and whatever follows the last write. */
function afterWrites(commands: Classified[], lastWrite: Classified | undefined): Classified[] {
  const end = lastWrite ? commands.indexOf(lastWrite) + 1 : 0;
  const rest = commands.slice(end);
  if (rest.every(({ effect }) => effect.kind === 'set' || effect.kind === 'session')) return [];
  return [...commands.slice(0, end).filter(setsUp), ...rest];
}

function setsUp({ effect }: Classified): boolean {
  return (
    ['set', 'use', 'session'].includes(effect.kind) || (effect.kind === 'harmless' && effect.defines !== undefined)
  );
}

function assertNoRows(check: Classified, result: QueryResult | undefined): void {
  const [first] = result?.rows ?? [];
  if (!result || (!first && !result.cut)) return;
  const count = result.cut ? `more than ${result.rows.length}` : result.rows.length;
  const example = shorten(result.columns.map((column, index) => `${column}=${first?.[index]}`).join(', '), 300);
  throw new CommandError(
    check,
    new StatementError(
      `The check failed: it returned ${count} row${count === 1 ? '' : 's'}, such as ${example}.`,
      'permanent',
      { beforeCommit: true },
    ),
  );
}

async function exportRows(
  { task, program, session, lease, signal, statements, dependencies }: WindowAttempt,
  command: Classified,
): Promise<number> {
  const { exportWindow } = require('../../exports/export') as typeof import('../../exports/export');
  const target = program.step.export as NonNullable<Program['step']['export']>;
  const job = {
    ...EXPORT_DEFAULTS,
    ...target,
    sql: command.sql,
    dialect: task.dialect,
    window: task.window,
    dateFormat: program.options.dateFormat,
    allowEmpty: program.options.allowEmpty,
    database: dependencies.database(target.database),
  };
  lease.note({ statement: excerptOf(command), operation: undefined });
  try {
    const { rows } = await statements.with(signal, () =>
      exportWindow(session, job, { signal, beforeCommit: () => lease.record({}) }),
    );
    return rows;
  } catch (error) {
    throw error instanceof StatementError ? new CommandError(command, error) : error;
  }
}
