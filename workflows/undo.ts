import { CancellationScope, condition, isCancellation, workflowInfo } from '@temporalio/workflow';
import { COMPACT_CONCURRENCY } from '../model/input/defaults';
import { parseUndoInput, rangeOf } from '../model/input/job';
import type { UndoInput } from '../model/input/schema';
import type { StoredRecord } from '../model/record/stored';
import type { UndoneTable } from '../model/record/types';
import { listSome } from '../model/text';
import { Batches } from './batch-states';
import { reading, writing } from './calls';
import { takeClaims } from './claim';
import { RunState } from './run-state';
import { outcomeOfFailure } from './window-outcome';

/** Puts back what a run with `keepOld` replaced. All that it needs is in the warehouse, so any execution can finish it. */
export async function backfillUndo(input: UndoInput): Promise<StoredRecord> {
  const run = new RunState('undo');
  try {
    await restore(run, parseUndoInput(input));
  } catch (error) {
    run.fail(error);
  }
  for (const { name, left } of run.undone ?? []) {
    for (const reason of new Set(left.map((partition) => partition.reason))) {
      const names = left
        .filter((partition) => partition.reason === reason)
        .map((partition) => partition.name || 'the table');
      run.warn(`Left as it is in ${name}: ${listSome(names)}, since ${reason}.`);
    }
  }
  run.end();
  return run.result();
}

async function restore(run: RunState, input: UndoInput): Promise<void> {
  const batches = new Batches();
  run.windows = batches;
  run.range = rangeOf(input);
  run.steps = [{ name: 'undo', window: null, needs: [] }];
  run.ownCap = input.concurrency ?? COMPACT_CONCURRENCY;
  const { warehouse, tables } = await reading('Find what the run has kept').backfillPlanUndo(input);
  run.lineage = { origin: workflowInfo().runId, warehouse };
  await takeClaims(
    run,
    tables.flatMap(({ task }) => task.claims),
  );
  run.undone = tables.map(({ task, left }) => ({ name: task.table, restored: 0, removed: 0, left }));
  const queue = tables.flatMap((table, at) =>
    table.batches.map((batch) => ({
      ...table,
      batch,
      record: batches.add(batch, 'undo'),
      total: run.undone?.[at] as UndoneTable,
    })),
  );
  run.enter('restoring');

  const started: Promise<void>[] = [];
  try {
    for (const [number, { task, batch, record, total, oneAtATime }] of queue.entries()) {
      await condition(
        () => run.error !== undefined || (!run.control.paused && batches.count('running') < (oneAtATime ? 1 : run.cap)),
      );
      if (run.error) break;
      Object.assign(record, { status: 'running', attempts: 1 });
      run.publish();
      // Shielded from a cancel: halfway through, a partition may have neither its old rows nor its new ones.
      const restoring = CancellationScope.nonCancellable(() =>
        writing(`restore batch ${number + 1}`).backfillRestore(task, { ...batch, force: input.force }),
      );
      const ended = restoring.then(
        ({ undone, attempts, timeline }) => {
          Object.assign(total, { restored: total.restored + undone.restored, removed: total.removed + undone.removed });
          total.left.push(...undone.left);
          Object.assign(record, { status: 'done', attempts, timeline });
        },
        (failure: unknown) => {
          const { attempts, timeline, error, stop } = outcomeOfFailure(failure, false, undefined);
          Object.assign(record, {
            status: isCancellation(failure) ? 'cancelled' : 'failed',
            attempts,
            timeline,
            error,
          });
          run.error ??= stop;
        },
      );
      started.push(ended.then(() => run.publish()));
    }
  } finally {
    await Promise.all(started);
    for (const { record } of queue)
      if (record.status === 'pending') record.status = run.error ? 'skipped' : 'cancelled';
  }
}
