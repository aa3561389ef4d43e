import { randomInt } from 'node:crypto';
import { describeRange } from '../../model/calendar/ranges';
import { asRecord } from '../../model/dialect';
import { optionsFor } from '../../model/input/job';
import type { Step } from '../../model/input/job-types';
import { type AttemptState, CUT_SHORT, outcomeOf, type WindowOutcome } from '../../model/record/outcome';
import type { GroupTask, WindowTask } from '../../model/tasks/window';
import { settingsFor } from '../../planning/safety/commands';
import { compileStep, type Program } from '../../script/program';
import type { Claims } from '../claims';
import type { Dependencies } from '../dependencies';
import { type AttemptSpec, runAttempt } from './attempt';
import { type Classified, classify } from './command';
import { commandsOf, runScript } from './script';
import type { Semaphore } from './semaphore';
import { sharingKey } from './spare-sessions';

export function windowActivity(
  dependencies: Dependencies,
  claims: Claims,
  statements: Semaphore,
): (task: WindowTask | GroupTask) => Promise<WindowOutcome> {
  return async (task) => {
    const { job, plan, dialect, window, slot } = task;
    const step = job.steps[0] as Step;
    const values = { slot: String(slot), workFolder: String(randomInt(1, 2 ** 31)) };
    // Compiled inside the attempt, where an error is judged like any other.
    let program: Program;
    let commands: Classified[];
    const spec: AttemptSpec = {
      dependencies,
      claims,
      // A group that fails is split, not tried again.
      options: { ...optionsFor(job, step), ...('group' in task && { retries: 0 }) },
      held: { claims: task.claims },
      about: { step: step.name, window: window && describeRange(window) },
      session: () => {
        program = compileStep(job, step);
        commands = commandsOf(task, program, values).map(classify);
        const settings = asRecord(settingsFor(program, plan, dialect, window, values));
        return { settings, sharing: sharingKey(task, program, commands) };
      },
    };
    let doubt: AttemptState['doubt'];
    const outcome = await runAttempt(spec, async (attempt) => {
      const produced = await runScript({ ...attempt, task, program, commands, statements, dependencies });
      doubt = attempt.lease.state.doubt;
      return produced;
    });
    if (task.part?.before === undefined) return outcome;
    return {
      ...outcome,
      ...outcomeOf({ ...outcome, timeline: outcome.timeline ?? [], doubt }, 'failed', CUT_SHORT),
      more: true,
    };
  };
}
