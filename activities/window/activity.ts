import { randomInt } from 'node:crypto';
import { optionsFor, type Step } from '../../planning/input/job';
import { compileStep, type Program } from '../../planning/input/program';
import { describeRange } from '../../planning/partitions/ranges';
import type { WindowOutcome } from '../../planning/record/attempt';
import { settingsFor } from '../../planning/safety/commands';
import { asRecord } from '../../planning/sql/dialect';
import type { Claims } from '../claims';
import type { Dependencies } from '../dependencies';
import { type AttemptSpec, runAttempt } from './attempt';
import { runScript } from './script';
import type { Semaphore } from './semaphore';
import type { WindowTask } from './task';

export function windowActivity(
  dependencies: Dependencies,
  claims: Claims,
  statements: Semaphore,
): (task: WindowTask) => Promise<WindowOutcome> {
  return (task) => {
    const { job, plan, dialect, window, slot } = task;
    const step = job.steps[0] as Step;
    const values = { slot: String(slot), workFolder: String(randomInt(1, 2 ** 31)) };
    // Compiled inside the attempt, where an error is judged like any other.
    let program: Program;
    const spec: AttemptSpec = {
      dependencies,
      claims,
      options: optionsFor(job, step),
      held: { claims: task.claims },
      about: { step: step.name, window: window && describeRange(window) },
      settings: () => {
        program = compileStep(job, step);
        return asRecord(settingsFor(program, plan, dialect, window, values));
      },
    };
    return runAttempt(spec, (attempt) => runScript({ ...attempt, task, program, values, statements, dependencies }));
  };
}
