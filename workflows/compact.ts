import {
  CancellationScope,
  ContinueAsNew,
  condition,
  isCancellation,
  makeContinueAsNewFunc,
  patched,
  workflowInfo,
} from '@temporalio/workflow';
import type { CompactionPlan, PlannedBatch } from '../activities/compaction/plan-batches';
import { COMPACT_CONCURRENCY } from '../model/input/defaults';
import { parseCompactInput, rangeOf } from '../model/input/job';
import type { CompactInput } from '../model/input/schema';
import type { WindowOutcome } from '../model/record/outcome';
import type { StoredRecord } from '../model/record/stored';
import type { TableRecord, WindowRecord } from '../model/record/types';
import type { CompactionTask } from '../model/tasks/compaction';
import { afterBatch, type BatchResult } from '../planning/compaction/batch-result';
import { Batches } from './batch-states';
import { reading, writing } from './calls';
import { takeClaims } from './claim';
import { type Control, causeOf, RunState } from './run-state';
import { outcomeOfFailure } from './window-outcome';

/** What a long compaction hands to its next execution. */
interface Carried {
  control: Control;
  /** The last partition that has had its turn. */
  after: string | undefined;
  before: TableRecord['before'];
}

/** Merges a table's small files. A staging table records its own state, so any later execution can finish its swap. */
export async function compact(input: CompactInput, carried?: unknown): Promise<StoredRecord> {
  const run = new RunState('compact', (carried as Carried | undefined)?.control);
  try {
    await new Compaction(run, parseCompactInput(input), carried as Carried | undefined).carryOut();
  } catch (error) {
    if (error instanceof ContinueAsNew) throw error;
    run.fail(error);
  }
  run.end();
  return run.result();
}

class Compaction {
  private readonly batches = new Batches();
  private readonly parent = workflowInfo().parent?.workflowId;

  constructor(
    private readonly run: RunState,
    private readonly input: CompactInput,
    private readonly carried: Carried | undefined,
  ) {
    run.windows = this.batches;
    run.range = rangeOf(input);
    run.steps = [{ name: 'compact', window: null, needs: [] }];
    run.ownCap = input.concurrency ?? COMPACT_CONCURRENCY;
  }

  async carryOut(): Promise<void> {
    const { run } = this;
    let plan = await this.plan();
    const unfinished = plan.leftovers.filter(({ state }) => state !== 'conflict');
    if (this.input.dryRun || plan.batches.length + unfinished.length === 0) return;
    await takeClaims(run, plan.task.claims, this.parent);
    run.enter('compacting');

    if (unfinished.length > 0) {
      for (const leftover of unfinished) await this.finishLeftover(plan.task, leftover);
      // A table with a partition that is still incomplete must not be copied as if it were whole.
      if (this.batches.count('done') < this.batches.size) return;
      plan = await this.plan();
    }
    const goesOn = plan.deferred > 0 && patched('compaction-continues-as-new');
    if (plan.deferred > 0 && !goesOn)
      run.warn(`${plan.deferred} more partitions are due than one run takes on. Run the same command again for them.`);
    await this.runBatches(plan);
    if (!goesOn || this.batches.count('done') < this.batches.size) return;
    const next: Carried = {
      control: run.control,
      after: plan.batches.at(-1)?.partitions.at(-1),
      before: run.tables[0]?.before,
    };
    await makeContinueAsNewFunc<typeof compact>({ memo: workflowInfo().memo })(this.input, next);
  }

  private async plan(): Promise<CompactionPlan> {
    const plan = await reading('Count files and plan compaction').backfillPlanCompaction(
      this.input,
      this.carried?.after,
    );
    this.run.lineage = { origin: workflowInfo().runId, warehouse: plan.warehouse };
    this.run.tables = [{ ...plan.record, before: this.carried?.before }];
    if (plan.warning) this.run.warn(plan.warning);
    for (const { staging } of plan.leftovers.filter(({ state }) => state === 'conflict')) {
      this.run.warn(
        `${staging} holds rows of a partition that somebody changed during an earlier compaction. Take what is missing, then drop it.`,
      );
    }
    return plan;
  }

  private async finishLeftover(
    task: CompactionTask,
    { staging, state, id }: CompactionPlan['leftovers'][number],
  ): Promise<void> {
    if (state !== 'swapping') return this.sweep(task, id);
    this.run.warn(`An earlier compaction of ${task.table} was interrupted. This run took up its swap from ${staging}.`);
    const batch = this.batches.add({ from: null, to: null });
    await this.track(batch, task, id, () => this.swap(batch, task, staging));
  }

  private async runBatches({ task, batches: planned, byOwnCommand }: CompactionPlan): Promise<void> {
    const { run, batches } = this;
    const queue = planned.map((batch) => ({ planned: batch, record: batches.add(batch) }));
    const started: Promise<void>[] = [];
    // Old versions of Spark stage all writes to a table in one folder.
    const cap = (): number => (task.dialect.privateDynamicStaging ? run.cap : 1);
    try {
      for (const { planned: batch, record } of queue) {
        run.publish();
        await condition(() => run.error !== undefined || (!run.control.paused && batches.count('running') < cap()));
        if (run.error) break;
        const owner = `${workflowInfo().runId}/${this.numberOf(record)}/`;
        const work = (): Promise<void> =>
          byOwnCommand ? this.optimize(record, task, batch) : this.stageAndSwap(record, task, batch, owner);
        started.push(this.track(record, task, byOwnCommand ? undefined : owner, work));
      }
      await condition(() => batches.count('running') === 0);
    } finally {
      await Promise.all(started);
      for (const { record } of queue)
        if (record.status === 'pending') record.status = run.error ? 'skipped' : 'cancelled';
    }
  }

  /** Keeps a batch's record true while it runs, and clears up its copies however it ends. */
  private async track(
    batch: WindowRecord,
    task: CompactionTask,
    owner: string | undefined,
    work: () => Promise<void>,
  ): Promise<void> {
    Object.assign(batch, { status: 'running', attempts: 1 });
    this.run.publish();
    let status: WindowRecord['status'];
    try {
      await work();
      status = batch.error === undefined ? 'done' : 'failed';
    } catch (error) {
      const outcome = this.note(batch, outcomeOfFailure(error, false, undefined));
      status = isCancellation(error) ? 'cancelled' : 'failed';
      if (status === 'failed') batch.error = [outcome.error, batch.error].join(' ').trim();
      this.run.error ??= outcome.stop;
    }
    if (owner !== undefined) await this.sweep(task, owner);
    batch.status = status;
    this.run.publish();
  }

  private async optimize(batch: WindowRecord, task: CompactionTask, { partitions }: PlannedBatch): Promise<void> {
    this.apply(
      this.note(
        batch,
        await writing(`compact batch ${this.numberOf(batch)}`).backfillOptimize(task, partitions, this.parent),
      ),
    );
  }

  private async stageAndSwap(
    batch: WindowRecord,
    task: CompactionTask,
    { partitions }: PlannedBatch,
    owner: string,
  ): Promise<void> {
    const { staging, skipped } = this.note(
      batch,
      await writing(`copy batch ${this.numberOf(batch)}`).backfillStage(task, partitions, owner, this.parent),
    );
    if (staging === null) this.apply({ compacted: [], skipped });
    else await this.swap(batch, task, staging);
  }

  /** Shielded from a cancel: halfway through, the staging table holds the only copy of some rows. */
  private async swap(batch: WindowRecord, task: CompactionTask, staging: string): Promise<void> {
    try {
      const swapped = CancellationScope.nonCancellable(() =>
        writing(`swap batch ${this.numberOf(batch)}`).backfillSwap(task, staging, this.parent),
      );
      const { verdict } = this.note(batch, await swapped);
      this.apply({ compacted: verdict.compacted, skipped: [...verdict.skipped, ...verdict.conflicts] });
      const [conflict] = verdict.conflicts;
      if (conflict) batch.error = `${conflict.name || task.table}: ${conflict.reason}.`;
    } catch (error) {
      batch.error = `Do not drop ${staging}: it may hold the only copy of some rows. The same command again finishes the swap.`;
      throw error;
    }
  }

  private async sweep(task: CompactionTask, owner: string): Promise<void> {
    try {
      await CancellationScope.nonCancellable(() => reading('Drop finished copies').backfillSweep(task, owner));
    } catch (error) {
      this.run.warn(`A staging table of ${task.table} may be left; the next compaction drops it. ${causeOf(error)}`);
    }
  }

  private note<Outcome extends WindowOutcome>(batch: WindowRecord, outcome: Outcome): Outcome {
    batch.attempts += Math.max(0, outcome.attempts - 1);
    batch.timeline = [...(batch.timeline ?? []), ...(outcome.timeline ?? [])];
    return outcome;
  }

  private apply(effect: BatchResult): void {
    this.run.tables = this.run.tables.map((table) => afterBatch(table, effect));
  }

  private numberOf(batch: WindowRecord): number {
    return this.batches.all.indexOf(batch) + 1;
  }
}
