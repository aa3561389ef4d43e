import { EXPORT_DEFAULTS } from '../../model/input/defaults';
import { within } from '../../model/payload';
import type { WindowOutcome } from '../../model/record/outcome';

import { totalOf } from '../../model/record/total';
import type { QueryResult } from '../../model/record/types';
import type { GroupTask, WindowTask } from '../../model/tasks/window';
import { shorten } from '../../model/text';
import { asSent } from '../../planning/aside/staging';
import { fuseScript } from '../../planning/fusing/fused-script';
import { type AttemptValues, type Command, commandsFor } from '../../planning/safety/commands';
import type { Program } from '../../script/program';
import { diffSql } from '../../warehouse/diff/comparison';
import { readDiff } from '../../warehouse/diff/read';
import { mapAtMost } from '../../warehouse/map-at-most';
import { StatementError } from '../../warehouse/session';
import { stageOf } from '../../warehouse/side-tables';
import type { Dependencies } from '../dependencies';
import type { Attempt } from './attempt';
import { type Classified, CommandError, classify, excerptOf } from './command';
import { keepBefore, labelOf, windowsIn } from './keeping';
import { remainingOf, setsUp } from './remaining';
import type { Semaphore } from './semaphore';
import { StatementRunner } from './statement-runner';

const RESULTS_BYTES = 256 * 1024;

interface WindowAttempt extends Attempt {
  task: WindowTask | GroupTask;
  program: Program;
  commands: Classified[];
  statements: Semaphore;
  dependencies: Dependencies;
}

type Yield = Pick<WindowOutcome, 'results' | 'total' | 'exportedRows' | 'commitMs' | 'changes'>;

/** Runs what is left of a window's statements in order, then its queries or export, then its checks. */
export async function runScript(attempt: WindowAttempt): Promise<Yield> {
  const { task, program, commands: all, lease, signal, statements } = attempt;
  const commands = await remainingOf(all, attempt, task.claims);
  const { session, noteAfter } = await keepBefore(attempt, task, program);
  const runner = new StatementRunner(session, lease, statements, signal, task, all);
  try {
    const produced = await runCommands(
      attempt,
      runner,
      commands,
      all.findLast(({ writes }) => writes),
    );
    await noteAfter(runner.session);
    await runner.lastWrite?.close();
    return produced;
  } catch (error) {
    if (!(error instanceof CommandError) || error.cause.kind === 'lost') throw error;
    await noteAfter(runner.session).catch(() => undefined);
    throw await settleStages(error, all, runner, attempt);
  }
}

async function runCommands(
  attempt: WindowAttempt,
  runner: StatementRunner,
  commands: Classified[],
  lastWrite: Classified | undefined,
): Promise<Yield> {
  const { task, program } = attempt;
  const results: QueryResult[] = [];
  const produced: Yield = {};
  const parallel = commands.filter(({ role }) => role === 'parallel');
  for (const command of commands) {
    const { role, landing } = command;
    if (command.opens) runner.session = await attempt.renewSession();
    if (command === parallel[0]) {
      const atOnce = task.dialect.parallelStatements ? parallel.length : 1;
      const answers = await mapAtMost(atOnce, parallel, async (each) => (await runner.run(each, false)) as QueryResult);
      results.push(...answers);
      produced.total = totalOf(answers);
    } else if (landing && program.options.diff) {
      const { rows } = await runner.ask(command, diffSql(landing, task.dialect));
      produced.changes = [...(produced.changes ?? []), readDiff(landing, rows)];
    } else if (role === 'query' && program.step.export) {
      produced.exportedRows = await exportRows({ ...attempt, session: runner.session }, command);
    } else if (role !== 'parallel') {
      const result = await runner.run(command, command === lastWrite);
      if (role === 'check') assertNoRows(command, result);
      else if (result) results.push(result);
    }
  }
  return {
    ...produced,
    results: results.length > 0 ? within(RESULTS_BYTES, results) : undefined,
    commitMs: runner.commitMs,
  };
}

export function commandsOf(task: WindowTask | GroupTask, program: Program, values: AttemptValues): Command[] {
  const { plan, dialect, window } = task;
  const { from = 0, before = Number.POSITIVE_INFINITY } = task.part ?? {};
  const commands =
    'group' in task
      ? fuseScript(program, { ...plan, fusion: task.group.fusion }, dialect, task.group.windows, values).commands
      : commandsFor(program, plan, dialect, window, values);
  const own = commands.filter(
    (command) => command.index < before && (command.index >= from || setsUp(classify(command, 0))),
  );
  return asSent(own, program, {
    plan,
    dialect,
    stageOf: (table, unit) => stageOf({ ...labelOf(task), table }, unit),
    windows: windowsIn(task),
  });
}

/** Rows that failed a window's own check stay to be looked at. So do those that the next attempt may publish. */
async function settleStages(
  error: CommandError,
  all: Classified[],
  runner: StatementRunner,
  { task, lease }: WindowAttempt,
): Promise<CommandError> {
  const drops = all.filter((command) => command.drops);
  if (drops.length === 0 || lease.state.doubt) return error;
  if (error.command.role === 'check' && !('group' in task)) {
    error.message += ` Nothing was published. The staged rows are in ${drops.map((command) => command.drops).join(' and ')}.`;
    return error;
  }
  const { statement } = lease.state;
  for (const drop of drops) await runner.run(drop, false).catch(() => undefined);
  lease.note({ statement });
  return error;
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
