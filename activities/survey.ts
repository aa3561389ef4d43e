import type { Dialect } from '../model/dialect';
import type { JobOptions } from '../model/input/job-types';
import { sizeBytes } from '../model/input/units';
import type { Target } from '../model/plan';
import { fitTables } from '../model/record/fit';
import { type StepProgress, statesOf, windowsOf } from '../model/record/progress';
import type { Baseline } from '../model/record/stored';
import { workbench } from '../warehouse/compaction/workbench';
import { engineFor } from '../warehouse/engines/detect';
import { type Survey, surveyTargets } from '../warehouse/inspect/survey';
import { withKept } from '../warehouse/keeping/after-run';
import { withSession } from '../warehouse/with-session';
import type { Dependencies } from './dependencies';
import { patiently } from './outage';
import { supervised } from './supervised';

const TABLE_BYTES = 700_000;
/** Counting is worth less of a wait than writing. */
const PATIENCE = '1m';

export interface SurveyTask {
  options: Pick<JobOptions, 'warehouse' | 'targetFileSize'>;
  dialect: Dialect;
  steps: { progress: StepProgress; targets: Target[] }[];
  baseline: Baseline;
  /** The run's, where it keeps or stages rows. */
  id?: string;
}

/** The final activity: counts the files in each partition that the run covers, and plans their compaction. */
export function surveyActivity(dependencies: Dependencies): (task: SurveyTask) => Promise<Survey> {
  return ({ options, dialect, steps, baseline, id }) =>
    supervised(async (signal) => {
      // No window is left to take one.
      void dependencies.spareSessions?.closeAll();
      const written = steps.flatMap(({ progress, targets }) => {
        const states = statesOf(progress);
        const done = windowsOf(progress).filter((_, index) => states[index] === 'done');
        return targets.map((target) => ({ target, ranges: progress.ranges, done }));
      });
      const isComplete = steps.every(({ progress }) => statesOf(progress).every((state) => state === 'done'));
      const warehouse = patiently(dependencies.warehouse(options.warehouse).warehouse, PATIENCE, signal);
      const policy = { targetFileSize: sizeBytes(options.targetFileSize) ?? 0 };
      const survey = await withSession(warehouse, {}, async (session) => {
        const engine = engineFor(dialect);
        const counted = await surveyTargets(engine, session, written, baseline, policy);
        return id === undefined ? counted : withKept(workbench(engine, session, signal), id, isComplete, counted);
      });
      return { ...survey, tables: fitTables(survey.tables, TABLE_BYTES) };
    });
}
