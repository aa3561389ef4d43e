import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Context } from '@temporalio/activity';
import { WORKER_LOST } from '../model/record/outcome';

import { describeExecution, isCancelling, pendingActivities } from '../runs/executions';

/** 655 an hour. Temporal Cloud bills each one. */
const BEAT_MS = 5500;
/** Every third beat. The SDK holds back one that comes within 16 s of its last, and gives up after 25 s without any. */
const SDK_BEAT_MS = 3 * BEAT_MS;
const ANSWER_MS = 4000;
const TICK_MS = 500;
/** The share of the heartbeat timeout after which an attempt that cannot reach Temporal stops itself. */
const LEASE_SHARE = 0.7;

/** By name: a plugin must not load our client beside its host's, since their protobuf types collide. */
const REFUSALS: Record<string, Interruption['why']> = {
  ActivityCancelledError: 'cancelled',
  ActivityNotFoundError: 'superseded',
  ActivityPausedError: 'superseded',
  ActivityResetError: 'superseded',
};

/** Why an attempt had to stop, through no fault of its SQL. */
export class Interruption extends Error {
  constructor(readonly why: 'cancelled' | 'shutdown' | 'superseded' | 'cut-off') {
    super(
      {
        cancelled: 'The run was cancelled.',
        shutdown: WORKER_LOST.shutdown,
        superseded: 'Temporal gave the window to another attempt.',
        'cut-off': WORKER_LOST.cutOff,
      }[why],
    );
  }
}

/**
 * An attempt's right to write, and its notes for the next attempt.
 *
 * Beats go out one at a time, and each counts only when Temporal is known to have stored it. Without one, `signal`
 * aborts well before Temporal starts a second attempt.
 */
export class Lease<State extends { attempts: number }> {
  readonly signal: AbortSignal;
  private readonly context = Context.current();
  private readonly controller = new AbortController();
  private readonly timer: NodeJS.Timeout;
  private renewedAt = performance.now();
  private dueAt = this.renewedAt + BEAT_MS;
  private sdkDueAt = this.renewedAt + SDK_BEAT_MS;
  /** The number of the last beat that was sent, and of the last that no older one can overwrite. */
  private serial = 0;
  private storedSerial = 0;
  /** The SDK may still deliver an older state, on top of a newer one. */
  private sdkIsBehind = false;
  private beating: Promise<void> | undefined;

  constructor(public state: State) {
    this.signal = this.controller.signal;
    const { cancellationSignal } = this.context;
    const onCancel = (): void => {
      const details = this.context.cancellationDetails;
      this.interrupt(details?.cancelRequested ? 'cancelled' : details?.workerShutdown ? 'shutdown' : 'superseded');
    };
    if (cancellationSignal.aborted) onCancel();
    cancellationSignal.addEventListener('abort', onCancel);
    this.timer = setInterval(() => this.tick(), TICK_MS);
  }

  /** Goes out with the next beat. */
  note(changes: Partial<State>): void {
    this.state = { ...this.state, ...changes };
  }

  /** Goes out at once if it is news, and nothing waits for it. */
  announce(changes: Partial<State>): void {
    const before = this.state;
    this.note(changes);
    if (isDeepStrictEqual(before, this.state)) return;
    this.dueAt = 0;
    this.tick();
  }

  /** Resolves when Temporal has stored the change for good, and this is still the only attempt. */
  async record(changes: Partial<State>): Promise<void> {
    this.note(changes);
    const serial = this.serial + 1;
    this.dueAt = 0;
    while (this.storedSerial < serial) {
      this.assertHeld();
      this.tick();
      await this.untilAborted(this.beating ?? sleep(100));
    }
    this.assertHeld();
  }

  /** As `record`, and the run has not been asked to cancel: a cancel that comes later will find this state. */
  async recordUnlessCancelled(changes: Partial<State>): Promise<void> {
    await this.record(changes);
    const execution = await this.untilAborted(this.describe());
    if (execution && isCancelling(execution)) this.interrupt('cancelled');
    this.assertHeld();
  }

  /** A process that was suspended gets here before its timers have fired. */
  assertHeld(): void {
    if (performance.now() - this.renewedAt > (this.context.info.heartbeatTimeoutMs ?? 0) * LEASE_SHARE)
      this.interrupt('cut-off');
    this.signal.throwIfAborted();
  }

  /** Hands the state to the SDK, which sends it with the attempt's failure. */
  async release(failed: boolean): Promise<void> {
    clearInterval(this.timer);
    if (!failed) return;
    await Promise.race([this.beating, sleep(ANSWER_MS / 2, undefined, { ref: false })]);
    this.context.heartbeat(this.state);
  }

  private tick(): void {
    try {
      this.assertHeld();
    } catch {
      // The abort has told the work. Beats go on while it stops its statement.
    }
    if (this.beating || performance.now() < Math.min(this.dueAt, this.sdkDueAt)) return;
    this.beating = this.beat().finally(() => {
      this.beating = undefined;
    });
  }

  private async beat(): Promise<void> {
    const sentAt = performance.now();
    const details = { ...this.state, serial: ++this.serial };
    this.dueAt = sentAt + BEAT_MS;
    try {
      await this.context.client.withDeadline(Date.now() + ANSWER_MS, () =>
        sentAt < this.sdkDueAt ? this.send(details) : this.sendThroughSdk(details),
      );
      this.renewedAt = sentAt;
      if (!this.sdkIsBehind) this.storedSerial = details.serial;
    } catch (error) {
      const why = error instanceof Interruption ? error.why : REFUSALS[(error as Error).name];
      if (why) this.interrupt(why);
      if (!this.signal.aborted) this.dueAt = performance.now() + TICK_MS / 2;
    }
  }

  private send(details: State): Promise<void> {
    const { client, info } = this.context;
    return client.activity.heartbeat(info.taskToken, details, {
      serializationContext: {
        type: 'activity',
        namespace: info.namespace,
        workflowId: info.workflowExecution?.workflowId,
        activityId: info.activityId,
        isLocal: false,
      },
    });
  }

  /** The SDK fails an attempt that it hears nothing from. It gives no answer, so the beat is read back. */
  private async sendThroughSdk(details: State & { serial: number }): Promise<void> {
    const { client, info } = this.context;
    this.sdkDueAt = performance.now() + SDK_BEAT_MS;
    this.sdkIsBehind = true;
    this.context.heartbeat(details);
    for (let pause = 25; pause < ANSWER_MS / 2; pause *= 2) {
      await sleep(pause);
      const execution = await this.describe();
      const pending = execution ? await pendingActivities<Partial<typeof details>>(client, execution) : [];
      const own = pending.find(({ id }) => id === info.activityId);
      if (own?.attempt !== info.attempt) throw new Interruption('superseded');
      this.sdkIsBehind = own.state?.attempts !== info.attempt || own.state.serial !== details.serial;
      if (!this.sdkIsBehind) return;
    }
    throw new Error('The heartbeat has not arrived.');
  }

  private describe(): ReturnType<typeof describeExecution> {
    const { client, info } = this.context;
    return describeExecution(client, info.workflowExecution?.workflowId ?? '', info.workflowExecution?.runId);
  }

  private untilAborted<Result>(work: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      const onAbort = (): void => reject(this.signal.reason);
      if (this.signal.aborted) onAbort();
      this.signal.addEventListener('abort', onAbort);
      work
        .then(resolve, () => this.interrupt('cut-off'))
        .finally(() => this.signal.removeEventListener('abort', onAbort));
    });
  }

  private interrupt(why: Interruption['why']): void {
    this.controller.abort(new Interruption(why));
  }
}
