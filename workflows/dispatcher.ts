import { CancellationScope, CancelledFailure, condition, sleep } from '@temporalio/workflow';
import type { Owner } from '../model/aside';
import { daysBetween } from '../model/calendar/days';
import type { DateRange } from '../model/calendar/types';
import type { Dialect } from '../model/dialect';
import type { Job } from '../model/input/job-types';
import { jsonBytes } from '../model/payload';
import { hasUnsafeStatement, type Part, planOfWindow, type RunPlan } from '../model/plan';
import { addToDiff } from '../model/record/diff';
import type { Ledger } from '../model/record/ledger';
import { afterPart, type WindowOutcome } from '../model/record/outcome';
import { groupKey, nameWindow, windowKey } from '../model/record/progress';
import type { WindowTask } from '../model/tasks/window';
import { type AutoCap, observe } from '../planning/graph/auto-cap';
import { Groups } from '../planning/graph/groups';
import { Scheduler, type Ticket } from '../planning/graph/scheduler';
import { holdUntilArrival } from './arrivals';
import { keepHours } from './between';
import { backfillAbandon, writing } from './calls';
import { Rollover } from './rollover';
import type { RunState } from './run-state';
import { outcomeOfFailure } from './window-outcome';

/** A step stops when this many of its windows have failed alike and none has succeeded. */
const FAILURES_ALIKE = 5;
/** Everything that one workflow task schedules must fit one gRPC message of 4 MB. */
const BYTES_AT_ONCE = 2_000_000;

function sendWindow(id: string, task: WindowTask): Promise<WindowOutcome> {
  return writing(id)[task.plan.aside ? 'backfillAside' : 'backfillWindow'](task);
}

/** Runs the windows under a sliding cap, until none is left or the history is due to start afresh. */
export class Dispatcher {
  private readonly scheduler: Scheduler;
  private readonly dialect: Dialect;
  private readonly scopes = new Map<number, CancellationScope>();
  private readonly rollover = new Rollover();
  private readonly causes = new Map<string, string[]>();
  private readonly groups = new Map<Ticket['node'], Groups>();
  /** Why a step starts no more windows. */
  private readonly stopped = new Map<Ticket['node'], string>();
  private atCancel: Record<string, WindowOutcome> = {};
  private cancelled = false;
  private over = false;
  private isOutOfHours = false;
  private changes = 0;

  constructor(
    private readonly run: RunState,
    private readonly job: Job,
    plan: RunPlan,
    ledger: Ledger,
    private readonly owner: Owner,
    public autoCap: AutoCap | undefined,
  ) {
    this.dialect = plan.dialect as Dialect;
    this.scheduler = new Scheduler(ledger, plan.steps, (step) => {
      const name = job.steps.find((candidate) => candidate.name === step)?.pool;
      return name === undefined ? undefined : { name, cap: job.options.pools?.[name] ?? 1 };
    });
  }

  /** Resolves with false where windows remain for the next execution. */
  async dispatch(): Promise<boolean> {
    CancellationScope.current().cancelRequested.catch(() => {
      this.cancelled = true;
      this.changes++;
    });
    for (const node of this.scheduler.nodes) {
      const since = Date.parse(this.run.control.startedAt);
      void holdUntilArrival({
        job: this.jobOf(node),
        node,
        scheduler: this.scheduler,
        dialect: this.dialect,
        since,
        isOver: () => this.over,
        onChange: () => this.changes++,
      });
    }
    const { between } = this.job.options;
    this.isOutOfHours = between !== undefined;
    const onHours = (isOpen: boolean): void => {
      this.isOutOfHours = !isOpen;
      this.changes++;
    };
    // It only ends by a cancel, which the loop hears of too.
    if (between !== undefined) keepHours(this.run, between, onHours).catch(() => undefined);
    // Shielded: on a cancel, the windows' statements are stopped and their states saved before their activities go.
    const finished = await CancellationScope.nonCancellable(() => this.loop());
    this.over = true;
    if (this.cancelled) throw new CancelledFailure('The run was cancelled.');
    return finished;
  }

  private async loop(): Promise<boolean> {
    const { run, scopes } = this;
    while (!this.cancelled) {
      const seen = this.changes + run.signals;
      const drainMs = this.rollover.drainMs();
      const draining = drainMs > 0;
      const sentAll = run.control.paused || this.isOutOfHours || draining || this.fillSlots();
      run.publish();
      const hasWork = this.scheduler.nodes.some(({ step }) => step.states.includes('pending'));
      if (scopes.size === 0 && (!hasWork || draining)) return !hasWork;
      const hasChanged = (): boolean => this.changes + run.signals !== seen;
      if (!sentAll) await sleep(1);
      else await (draining && Number.isFinite(drainMs) ? condition(hasChanged, drainMs) : condition(hasChanged));
    }

    if (scopes.size > 0) this.atCancel = await backfillAbandon(this.job.options.warehouse).catch(() => ({}));
    for (const scope of scopes.values()) scope.cancel();
    await condition(() => scopes.size === 0);
    this.scheduler.cancelPending();
    return true;
  }

  /** False where it stopped for the size of the task, with slots still free. */
  private fillSlots(): boolean {
    let bytes = 0;
    while (this.scopes.size < this.run.cap) {
      if (bytes > BYTES_AT_ONCE) return false;
      const ticket = this.scheduler.start();
      if (!ticket) break;
      bytes += this.launch(ticket);
    }
    return true;
  }

  private launch(ticket: Ticket): number {
    const { plan, step } = ticket.node;
    const groups = this.groups.get(ticket.node) ?? new Groups(plan);
    this.groups.set(ticket.node, groups);
    const indexes = groups.around(ticket.index, (index) => this.scheduler.isReady(ticket.node, index));
    const tickets = indexes.map((index) =>
      index === ticket.index ? ticket : this.scheduler.startAlong({ node: ticket.node, index }),
    );
    const windows = indexes.map((index) => step.windows[index] as DateRange);
    const window = windows[0] ?? null;
    const group = plan.fusion && windows.length > 1 ? { windows, fusion: plan.fusion } : undefined;
    let slot = 1;
    while (this.scopes.has(slot)) slot++;
    const scope = new CancellationScope();
    this.scopes.set(slot, scope);
    this.rollover.start(slot);

    const name = nameWindow(plan.name, window);
    const id = group ? groupKey(name, windows.length) : windowKey(name);
    const claims = this.run.claim?.claims.filter(
      ({ table }) => plan.exclusive.includes(table) || (plan.claims ?? plan.targets).some((own) => own.table === table),
    );
    const task = {
      window,
      job: this.jobOf(ticket.node),
      plan: planOfWindow(plan, ticket.index),
      dialect: this.dialect,
      slot,
      claims: claims ?? [],
      ...(plan.aside && { owner: this.owner }),
    };
    const round = this.autoCap?.round ?? 0;
    const start = (): Promise<WindowOutcome> => {
      if (group) return writing(id)[plan.aside ? 'backfillAside' : 'backfillGroup']({ ...task, group });
      return plan.parts ? this.runParts(id, task, plan.parts) : sendWindow(id, task);
    };
    void scope
      .run(start)
      .catch((error: unknown) => outcomeOfFailure(error, hasUnsafeStatement(plan), this.atCancel[id]))
      .then(({ changes = [], ...outcome }) => {
        for (const found of changes) addToDiff(this.run.diff?.tables ?? [], found);
        this.scopes.delete(slot);
        this.rollover.end(slot);
        if (group) this.finishGroup(tickets, groups, outcome);
        else this.finish(ticket, outcome);
        this.tune(tickets, outcome, round);
        this.changes++;
      });
    return jsonBytes({ ...task, group });
  }

  /** A window keeps its slot while it waits for a part's locks, so that few can be left half done. */
  private async runParts(id: string, task: WindowTask, parts: Part[]): Promise<WindowOutcome> {
    const { scheduler } = this;
    let outcome: WindowOutcome | undefined;
    for (const [position, { from, locks }] of parts.entries()) {
      while (!this.cancelled && !scheduler.areFree(locks))
        await CancellationScope.nonCancellable(() => condition(() => this.cancelled || scheduler.areFree(locks)));
      if (this.cancelled) break;
      scheduler.take(locks);
      const own = await sendWindow(id, { ...task, part: { from, before: parts[position + 1]?.from } }).catch(
        (error: unknown) => outcomeOfFailure(error, hasUnsafeStatement(task.plan), this.atCancel[id]),
      );
      scheduler.giveBack(locks);
      this.changes++;
      outcome = afterPart(outcome, own);
      if (!own.more) break;
    }
    return outcome ?? { status: 'cancelled', attempts: 0 };
  }

  /** A group's failure is no day's own, so its days go back to wait, with all their retries. */
  private finishGroup(tickets: Ticket[], groups: Groups, outcome: WindowOutcome): void {
    if (outcome.status === 'done') groups.passed();
    if (outcome.status === 'done' || outcome.stop || this.cancelled) {
      for (const ticket of tickets) this.finish(ticket, outcome);
      return;
    }
    groups.failed(tickets.map(({ index }) => index));
    for (const ticket of tickets) this.scheduler.finish(ticket, 'pending');
    const why = this.stopped.get((tickets[0] as Ticket).node);
    if (why) this.skipRest((tickets[0] as Ticket).node, why);
  }

  private skipRest(node: Ticket['node'], why: string): void {
    this.stopped.set(node, why);
    this.scheduler.endPending(node, [...node.step.states.keys()], 'skipped', why);
  }

  private finish(ticket: Ticket, { status, stop, overloaded, more, ...detail }: WindowOutcome): void {
    const { scheduler } = this;
    if (this.cancelled && (status === 'failed' || status === 'cancelled')) {
      scheduler.finish(ticket, 'cancelled', { attempts: detail.attempts, timeline: detail.timeline });
      return;
    }
    scheduler.finish(ticket, status === 'cancelled' ? 'failed' : status, detail);
    if (detail.exportedRows === 0)
      this.run.warn(`Step ${ticket.node.plan.name} exported no row for some windows, and left those dates empty.`);
    if (stop) {
      this.run.error ??= stop;
      for (const node of scheduler.nodes) this.skipRest(node, 'The run stopped before this window.');
    } else if (status === 'failed' && this.failsAlike(ticket, detail.error ?? '')) {
      const why = `The first ${FAILURES_ALIKE} windows of ${ticket.node.plan.name} all failed in the same way, so no more were started.`;
      if (ticket.node.step.states.includes('pending')) this.run.warn(why);
      this.skipRest(ticket.node, why);
    }
  }

  private failsAlike({ node }: Ticket, error: string): boolean {
    const causes = [...(this.causes.get(node.plan.name) ?? []), error.replace(/[0-9a-f-]*\d[0-9a-f-]*/g, '0')].slice(
      0,
      FAILURES_ALIKE,
    );
    this.causes.set(node.plan.name, causes);
    return causes.length === FAILURES_ALIKE && new Set(causes).size === 1 && !node.step.states.includes('done');
  }

  private tune(tickets: Ticket[], { status, attempts, timeline, overloaded }: WindowOutcome, round: number): void {
    if (!this.autoCap) return;
    const { node, index } = tickets[0] as Ticket;
    const window = node.step.windows[index];
    const { startedAt = '', endedAt = '' } = timeline?.at(-1) ?? {};
    const isEvidence = window && status === 'done' && attempts === 1;
    const msPerDay = isEvidence
      ? Math.max(1, Date.parse(endedAt) - Date.parse(startedAt)) /
        (daysBetween(window.from, window.to) + 1) /
        tickets.length
      : undefined;
    this.autoCap = observe(this.autoCap, { round, msPerDay, overloaded: overloaded === true });
    this.run.ownCap = this.autoCap.cap;
  }

  private jobOf({ plan }: Ticket['node']): Job {
    return { ...this.job, steps: this.job.steps.filter(({ name }) => name === plan.name) };
  }
}
