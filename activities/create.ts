import { hoursAt } from '../model/calendar/between';
import type { WindowOutcome } from '../model/record/outcome';
import type { GroupTask } from '../model/tasks/window';
import { abandonActivity } from './abandon';
import { arrivalsActivity } from './arrivals';
import { Claims } from './claims';
import { planCompactionActivity } from './compaction/plan-batches';
import { type CompactionSteps, compactionSteps } from './compaction/steps';
import type { Dependencies } from './dependencies';
import { inspectActivity } from './inspect';
import { loadActivity } from './load';
import { notifyActivity } from './notify';
import { surveyActivity } from './survey';
import { planUndoActivity } from './undo';
import { windowActivity } from './window/activity';
import { Semaphore } from './window/semaphore';

/** The names are prefixed, since a user's worker has activities of its own. Histories hold them: never rename one. */
export interface Activities extends CompactionSteps {
  backfillPlanCompaction: ReturnType<typeof planCompactionActivity>;
  backfillPlanUndo: ReturnType<typeof planUndoActivity>;
  backfillHours: (between: string) => Promise<ReturnType<typeof hoursAt>>;
  backfillLoad: ReturnType<typeof loadActivity>;
  backfillInspect: ReturnType<typeof inspectActivity>;
  backfillClaim: Claims['take'];
  backfillWindow: ReturnType<typeof windowActivity>;
  backfillGroup: (task: GroupTask) => Promise<WindowOutcome>;
  backfillAside: ReturnType<typeof windowActivity>;
  backfillArrivals: ReturnType<typeof arrivalsActivity>;
  backfillAbandon: ReturnType<typeof abandonActivity>;
  backfillSurvey: ReturnType<typeof surveyActivity>;
  backfillNotify: ReturnType<typeof notifyActivity>;
}

export function createActivities(dependencies: Dependencies): Activities {
  const claims = new Claims();
  const statements = new Semaphore(dependencies.maxStatements);
  const window = windowActivity(dependencies, claims, statements);
  return {
    backfillLoad: loadActivity(dependencies),
    backfillInspect: inspectActivity(dependencies),
    backfillClaim: claims.take,
    backfillWindow: window,
    // Names of their own, so that an older worker never takes a group for its first window, or writes in a diff.
    backfillGroup: window,
    backfillAside: window,
    backfillArrivals: arrivalsActivity(dependencies),
    backfillAbandon: abandonActivity(dependencies),
    backfillSurvey: surveyActivity(dependencies),
    backfillNotify: notifyActivity(dependencies),
    backfillPlanCompaction: planCompactionActivity(dependencies),
    backfillPlanUndo: planUndoActivity(dependencies),
    backfillHours: async (between) => hoursAt(between, Date.now()),
    ...compactionSteps(dependencies, claims, statements),
  };
}
