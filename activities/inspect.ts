import { BackfillError } from '../planning/errors';
import type { Job } from '../planning/input/job';
import { placeOfStep } from '../planning/input/step-rules';
import type { StepProgress } from '../planning/record/progress';
import type { Baseline } from '../planning/record/stored';
import { throwIfRefused } from '../planning/safety/decide';
import type { RunPlan } from '../planning/safety/plan';
import { inspectJob } from '../warehouse/inspect/inspect';
import type { Dependencies } from './dependencies';
import { patiently, supervised } from './support';

export interface Inspection {
  plan: RunPlan;
  baseline?: Baseline;
}

export function inspectActivity(
  dependencies: Dependencies,
): (job: Job, progress: StepProgress[], withBaseline: boolean) => Promise<Inspection> {
  return (job, progress, withBaseline) =>
    supervised(async (signal) => {
      const warehouse = patiently(
        dependencies.warehouse(job.options.warehouse).warehouse,
        job.options.outageTimeout,
        signal,
      );
      const { plan, baseline } = await inspectJob(warehouse, job, progress, { withBaseline });
      throwIfRefused(plan);
      await checkExports(job, plan, dependencies);
      // Notes explain a plan to its reader; the run has no use for them.
      return {
        plan: { ...plan, findings: plan.findings.filter(({ level }) => level === 'warning').slice(0, 100) },
        baseline,
      };
    });
}

async function checkExports(job: Job, plan: RunPlan, { database }: Pick<Dependencies, 'database'>): Promise<void> {
  for (const { name, window } of plan.steps) {
    const step = job.steps.find((candidate) => candidate.name === name);
    if (!step?.export) continue;
    if (window !== null && step.export.dateColumn === undefined) {
      throw new BackfillError(
        'invalid-input',
        `${placeOfStep(step)} runs in windows, so each must find its own rows in ${step.export.table}. Add export.dateColumn.`,
      );
    }
    if (step.export.route === 'spark' && !plan.dialect?.nativeWriter) {
      throw new BackfillError(
        'invalid-input',
        `${placeOfStep(step)} uses the spark route, and the warehouse is not Spark. Use route: worker.`,
      );
    }
    const { checkExportTarget } = require('../warehouse/export/export') as typeof import('../warehouse/export/export');
    await checkExportTarget(database(step.export.database), step.export);
  }
}
