import type { DateRange } from '../model/calendar/types';
import { BackfillError } from '../model/errors';
import type { Job, Step } from '../model/input/job-types';
import { placeOfStep } from '../model/input/step-rules';
import type { RunPlan } from '../model/plan';
import { windowsOf } from '../model/record/progress';
import type { DatabaseConfig } from './export-job';

export async function checkExports(job: Job, plan: RunPlan, database: (name: string) => DatabaseConfig): Promise<void> {
  for (const { name, window, ranges } of plan.steps) {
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
    checkValuesDiffer(step, ranges);
    const { checkExportTarget } = require('./export') as typeof import('./export');
    await checkExportTarget(
      database(step.export.database),
      step.export,
      windowsOf({ window, ranges: ranges.slice(0, 1) })[0],
    );
  }
}

/** A database may compare text without regard to case, accents or closing spaces. */
function checkValuesDiffer(step: Step, ranges: DateRange[]): void {
  const seen = new Map<string, string>();
  for (const [name, value] of ranges.flatMap(({ each = {} }) => Object.entries(each))) {
    const key = `${name}=${value.normalize('NFKD').replace(/\p{M}/gu, '').trimEnd().toUpperCase()}`;
    const twin = seen.get(key) ?? value;
    seen.set(key, value);
    if (twin === value) continue;
    throw new BackfillError(
      'invalid-input',
      `${placeOfStep(step)} exports both ${twin} and ${value} of --each ${name}. The database may take them for one value, and each would then delete the other's rows. Spell them further apart.`,
    );
  }
}
