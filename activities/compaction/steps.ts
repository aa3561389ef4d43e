import { Context } from '@temporalio/activity';
import type { WindowOutcome } from '../../model/record/outcome';
import type { UndoneTable } from '../../model/record/types';
import type { CompactionTask } from '../../model/tasks/compaction';
import type { UndoBatch } from '../../model/tasks/undo';
import type { BatchResult } from '../../planning/compaction/batch-result';
import { dropStaging, findLeftovers } from '../../warehouse/compaction/leftovers';
import { compactByOwnCommand } from '../../warehouse/compaction/own-command';
import { type Staged, stageBatch } from '../../warehouse/compaction/stage';
import { swapBatch } from '../../warehouse/compaction/swap';
import { type Verdict, verifyBatch } from '../../warehouse/compaction/verify';
import { engineFor } from '../../warehouse/engines/detect';
import type { Engine } from '../../warehouse/engines/engine';
import { restoreBatch } from '../../warehouse/keeping/restore';
import { type Session, StatementError } from '../../warehouse/session';
import { withQuery, withSession } from '../../warehouse/with-session';
import type { Claims } from '../claims';
import type { Dependencies } from '../dependencies';
import { patiently } from '../outage';
import { supervised } from '../supervised';
import { type Attempt, runAttempt } from '../window/attempt';
import type { Semaphore } from '../window/semaphore';

/** A staging table that is not dropped now is dropped by the next compaction. */
const SWEEP_PATIENCE = '1m';

export interface CompactionSteps {
  /** Copies a batch and proves the copy. It leaves the target alone. `owner` starts the id of each copy. */
  backfillStage(
    task: CompactionTask,
    partitions: string[],
    owner: string,
    parent?: string,
  ): Promise<WindowOutcome & Staged>;
  /** Overwrites the target from a proven copy, and proves the result. */
  backfillSwap(task: CompactionTask, staging: string, parent?: string): Promise<WindowOutcome & { verdict: Verdict }>;
  backfillOptimize(task: CompactionTask, partitions: string[], parent?: string): Promise<WindowOutcome & BatchResult>;
  backfillRestore(
    task: CompactionTask,
    batch: UndoBatch & { force?: boolean },
  ): Promise<WindowOutcome & { undone: UndoneTable }>;
  /** Drops the copies whose id starts with `owner`, except any that may hold the only copy of a row. */
  backfillSweep(task: CompactionTask, owner: string): Promise<void>;
}

export function compactionSteps(dependencies: Dependencies, claims: Claims, statements: Semaphore): CompactionSteps {
  const attempt = <Yield extends object>(
    task: CompactionTask,
    parent: string | undefined,
    work: (engine: Engine, session: Session, signal: AbortSignal) => Promise<Yield>,
  ): Promise<WindowOutcome & Yield> => {
    const about = { step: 'compact', window: Context.current().info.activityId };
    const spec = {
      dependencies,
      claims,
      options: task.options,
      held: { claims: task.claims, parent },
      session: () => ({ settings: task.settings }),
      about,
    };
    return runAttempt(spec, (own) =>
      statements.with(own.signal, () => work(engineFor(task.dialect), followable(own), own.signal)),
    );
  };

  return {
    backfillStage: (task, partitions, owner, parent) =>
      attempt(task, parent, (engine, session, signal) =>
        stageBatch(engine, session, { ...task, partitions, id: `${owner}${Context.current().info.attempt}` }, signal),
      ),
    backfillSwap: (task, staging, parent) =>
      attempt(task, parent, async (engine, session, signal) => {
        await swapBatch(engine, session, staging, signal);
        const verdict = await verifyBatch(engine, session, staging, signal);
        if (verdict.outcome !== 'incomplete') return { verdict };
        throw new StatementError('After the overwrite, some partitions do not match their copy yet.', 'transient', {
          beforeCommit: false,
        });
      }),
    backfillOptimize: (task, partitions, parent) =>
      attempt(task, parent, (engine, session, signal) =>
        compactByOwnCommand(engine, session, { ...task, partitions }, signal),
      ),
    backfillRestore: (task, batch) =>
      attempt(task, undefined, async (engine, session, signal) => ({
        undone: await restoreBatch(engine, session, batch, signal),
      })),
    backfillSweep: (task, owner) =>
      supervised((signal) =>
        withSession(
          patiently(dependencies.warehouse(task.options.warehouse).warehouse, SWEEP_PATIENCE, signal),
          {},
          async (session) => {
            const engine = engineFor(task.dialect);
            const own = (await findLeftovers(engine, session, task.table, signal)).filter(({ id }) =>
              id.startsWith(owner),
            );
            for (const { staging } of own) await dropStaging(engine, session, staging, signal);
          },
        ),
      ),
  };
}

/**
 * The session, sending nothing without the lease. A write that cannot be aborted is the swap itself: its handle goes
 * into the heartbeat, so that a successor waits for its commit and does not cut it short.
 */
function followable({ session, lease }: Attempt): Session {
  return withQuery(session, async (sql, options) => {
    lease.assertHeld();
    if (options?.signal || !sql.startsWith('INSERT')) return session.query(sql, options);
    const operation = await session.submit(sql);
    lease.announce({ operation: { handle: operation.handle, lastWrite: false } });
    await operation.wait();
    return { columns: [], rows: [], cut: false };
  });
}
