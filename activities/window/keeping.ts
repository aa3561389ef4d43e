// Under --keep-old: before a window writes, what it may change is kept; afterwards, what it left is noted.
import type { Label } from '../../model/aside';
import { mergeRanges } from '../../model/calendar/ranges';
import type { DateRange } from '../../model/calendar/types';
import { KEEP_FOR } from '../../model/input/defaults';
import { durationMs, sizeBytes } from '../../model/input/units';
import type { KeptTable } from '../../model/plan';
import type { GroupTask, WindowTask } from '../../model/tasks/window';
import { datesWithin } from '../../planning/footprints/bounds';
import type { Program } from '../../script/program';
import { insertsOf } from '../../script/sql/insert';
import { lastPart, Tokens } from '../../script/sql/tokens';
import { workbench } from '../../warehouse/compaction/workbench';
import { engineFor } from '../../warehouse/engines/detect';
import { keepOld, noteLeft } from '../../warehouse/keeping/keep';
import type { Scope } from '../../warehouse/keeping/notes';
import type { Session } from '../../warehouse/session';
import { withQuery } from '../../warehouse/with-session';
import type { Attempt } from './attempt';

type Task = WindowTask | GroupTask;

export function windowsIn(task: Task): (DateRange | null)[] {
  return 'group' in task ? task.group.windows : [task.window];
}

export function labelOf(task: Task): Omit<Label, 'table'> {
  const windows = windowsIn(task);
  const [first, last] = [windows[0], windows.at(-1)];
  const now = Date.now();
  return {
    ...(task.owner ?? { id: '', origin: '' }),
    dates: first && last ? { from: first.from, to: last.to } : null,
    madeAt: new Date(now).toISOString(),
    expiresAt: new Date(now + (durationMs(task.job.options.keepFor ?? KEEP_FOR) ?? 0)).toISOString(),
  };
}

/** Gives the session for the script, and the function to call on whichever session is open when it has ended. */
export async function keepBefore(
  { session, lease, signal, renewSession }: Attempt,
  task: Task,
  program: Program,
): Promise<{ session: Session; noteAfter: (session: Session) => Promise<void> }> {
  const engine = engineFor(task.dialect);
  const benchOn = (on: Session): ReturnType<typeof workbench> =>
    workbench(
      engine,
      withQuery(on, (sql, options) => {
        lease.assertHeld();
        return on.query(sql, options);
      }),
      signal,
    );
  const bench = benchOn(session);
  const targetFileSize = sizeBytes(task.job.options.targetFileSize) ?? 0;
  let prepared: Promise<void> | undefined;
  const kept: Awaited<ReturnType<typeof keepOld>>[] = [];
  for (const table of task.plan.kept ?? []) {
    lease.note({ statement: { line: 1, sql: `keeping the old rows of ${table.table}` } });
    const keep = {
      label: { ...labelOf(task), table: table.table },
      scope: scopeOf(table, task, program),
      format: table.format,
      targetFileSize,
    };
    kept.push(await keepOld(bench, keep, () => (prepared ??= bench.rewriter.prepare(bench.session))));
  }
  return {
    // A copy leaves its settings behind.
    session: prepared ? await renewSession() : session,
    async noteAfter(on) {
      for (const each of kept) await noteLeft(benchOn(on), each);
    },
  };
}

function scopeOf({ table, reach, named }: KeptTable, task: Task, program: Program): Scope {
  const windows = windowsIn(task);
  const dated = reach && {
    key: reach.key,
    ranges: mergeRanges(windows.map((window) => datesWithin(reach.key, reach, window as DateRange))),
  };
  if (!named) return { dated };
  const specs = windows.flatMap((window) => {
    const statements = program.render(window);
    return named.statements
      .flatMap((index) => insertsOf(new Tokens(statements[index]?.sql ?? '')) ?? [])
      .filter(({ target }) => lastPart(target) === lastPart(table))
      .map(({ spec }) =>
        Object.fromEntries(
          spec.flatMap(({ column, literal }) => {
            const isPlain = literal?.value && (literal.value !== literal.sql || /^\d+$/.test(literal.sql));
            return isPlain && named.columns.includes(column) ? [[column, literal.value]] : [];
          }),
        ),
      );
  });
  return { dated, specs: [...new Map(specs.map((spec) => [JSON.stringify(spec), spec])).values()] };
}
