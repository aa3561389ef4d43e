import { checkExports } from '../exports/check-steps';
import type { DateRange } from '../model/calendar/types';
import type { Dialect, Setting } from '../model/dialect';
import type { BackfillInput } from '../model/input/schema';
import { describeFinding, type Finding, needsOf, planOfWindow, type StepPlan } from '../model/plan';
import { nameWindow, windowsOf } from '../model/record/progress';
import type { RunRecord, StepRecord, WindowRecord } from '../model/record/types';
import { asSent } from '../planning/aside/staging';
import { explainFootprint } from '../planning/footprints/in-words';
import { fuseScript } from '../planning/fusing/fused-script';
import { plannedGroups } from '../planning/graph/groups';
import { type AttemptValues, type Command, commandsFor, settingsFor } from '../planning/safety/commands';
import { decide } from '../planning/safety/decide';
import { draftJob } from '../planning/safety/draft';
import { compileJob, isShell, type Program } from '../script/program';
import type { Context } from './context';
import { runIdOf } from './identity';
import { prepareJob } from './prepare';

const ANY_ATTEMPT: AttemptValues = { slot: '<slot>', workFolder: '<a random number>' };

const anyStage = (table: string): { name: string; properties: string } => ({
  name: `${table}__stage_<window>`,
  properties: '<the run and its expiry>',
});

interface Sent {
  statements: string[];
  /** The indexes of the later statements that get a new session, as each call of a client in a shell script does. */
  freshSessions?: number[];
}

/** What `run` would do. It would be refused if any finding is a refusal. */
export interface Plan extends Pick<RunRecord, 'version' | 'id' | 'from' | 'to' | 'tables' | 'warnings'> {
  /** Null where no warehouse was given, and so nothing was inspected or rewritten. */
  engine: { name: string; version: string } | null;
  concurrency: number | 'auto';
  steps: (StepRecord & {
    order: 'parallel' | 'one at a time' | 'sequential';
    settings: Setting[];
    /** In words: what a window reads and writes, and what it waits for. */
    footprint: Record<'reads' | 'writes' | 'waits', string[]>;
  })[];
  windows: (WindowRecord & Sent)[];
  /** Neighbouring windows that are sent together, with these statements in place of their own. */
  groups: (Pick<WindowRecord, 'step' | 'from' | 'to'> & Sent & { windows: number })[];
  findings: Finding[];
}

/** Writes nothing, and needs no Temporal. */
export async function plan(context: Context, input: BackfillInput, id?: string): Promise<Plan> {
  const { job: given, chosen } = await prepareJob(context, input);
  const { withDateFormats } =
    require('../warehouse/inspect/date-formats') as typeof import('../warehouse/inspect/date-formats');
  const { job, notes } = chosen ? await withDateFormats(chosen.warehouse, given) : { job: given, notes: [] };
  const { inspectJob } = require('../warehouse/inspect/inspect') as typeof import('../warehouse/inspect/inspect');
  const { plan: decided, reviews } = chosen
    ? await inspectJob(chosen.warehouse, job, [], { withBaseline: false })
    : decide(draftJob(job, [], 'default'), null);
  const { dialect, steps, findings } = decided;
  if (chosen) await checkExports(job, decided, context.dependencies(chosen).database);
  const programs = compileJob(job);
  const programOf = ({ name }: StepPlan): Program => programs.find(({ step }) => step.name === name) as Program;

  return {
    version: 1,
    id: id ?? runIdOf(given, input.script, chosen?.identity ?? ''),
    from: job.range?.from ?? null,
    to: job.range?.to ?? null,
    engine: dialect && { name: dialect.engine, version: dialect.version },
    concurrency: job.options.concurrency,
    steps: reviews.map(({ plan: step, footprint, waits }) => ({
      name: step.name,
      window: step.window,
      needs: needsOf(step, steps),
      order: step.sequential ? 'sequential' : step.locks.length > 0 ? 'one at a time' : 'parallel',
      settings: settingsOf(programOf(step), step, dialect),
      footprint: { ...explainFootprint(footprint), waits: [...new Set(waits)] },
    })),
    windows: steps.flatMap((step) =>
      windowsOf(step).map((window, position) => {
        const [program, own] = [programOf(step), planOfWindow(step, position)];
        return {
          ...nameWindow(step.name, window),
          attempts: 0,
          status: 'pending' as const,
          ...sentBy(program, own, dialect, [window], commandsFor(program, own, dialect, window, ANY_ATTEMPT)),
        };
      }),
    ),
    groups: steps.flatMap((step) => groupsOf(programOf(step), step, dialect)),
    tables: [],
    warnings: findings.filter(({ level }) => level === 'warning').map(describeFinding),
    findings: [...notes, ...findings],
  };
}

function groupsOf(program: Program, step: StepPlan, dialect: Dialect | null): Plan['groups'] {
  const { fusion } = step;
  if (!fusion || !dialect) return [];
  const all = windowsOf(step);
  return plannedGroups(step, all.length).map((positions) => {
    const windows = positions.map((position) => all[position] as DateRange);
    const [first, last] = [windows[0], windows.at(-1)] as [DateRange, DateRange];
    const { commands } = fuseScript(program, { ...planOfWindow(step, -1), fusion }, dialect, windows, ANY_ATTEMPT);
    return {
      step: step.name,
      from: first.from,
      to: last.to,
      windows: windows.length,
      ...sentBy(program, step, dialect, windows, commands),
    };
  });
}

function sentBy(
  program: Program,
  plan: StepPlan,
  dialect: Dialect | null,
  windows: (DateRange | null)[],
  planned: Command[],
): Sent {
  const isPlain = !isShell(program.step) && !program.options.stage;
  const commands = isPlain
    ? planned
    : asSent(planned, program, { plan, dialect: dialect as Dialect, stageOf: anyStage, windows });
  const openers = commands.filter(({ opens }) => opens);
  return {
    statements: commands.map(({ sql }) => sql),
    ...(openers.length > 0 && { freshSessions: openers.map((command) => commands.indexOf(command)) }),
  };
}

function settingsOf(program: Program, step: StepPlan, dialect: Dialect | null): Setting[] {
  const [window] = windowsOf(step);
  if (window === undefined) return [];

  return settingsFor(program, step, dialect, window, ANY_ATTEMPT);
}
