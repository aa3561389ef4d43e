import { setTimeout as sleep } from 'node:timers/promises';
import { BackfillError, type RunRecord } from '../../index';
import { type Finished, spawnBackfill } from '../support/command';
import type { FaultProxy } from '../support/fault-proxy';
import type { Fault } from './faults';
import type { Stage } from './stage';

/** Past the heartbeat timeout, and the start of the attempt that takes over. */
const SUSPENDED_MS = 24_000;
/** Each fault can cost a run a start or two. One that needs far more is stuck. */
const MOST_STARTS_UNPROVOKED = 8;

export interface TrialOptions {
  stage: Stage;
  proxy: FaultProxy;
  id: string;
  command: string[];
  /** The faults still to come, shared by all trials. */
  faults: Fault[];
  /** Gives the flags that settle a run's windows in doubt. Without it, such a window fails the trial. */
  settle?(record: RunRecord): string[];
  onFault(fault: Fault): void;
  log(line: string): void;
}

/** One run under fire. Whenever its command ends short of success, it is typed again, as an operator would. */
export class Trial {
  private readonly commands = new Set<ReturnType<typeof spawnBackfill>>();
  private last: Finished | undefined;
  private starts = 0;

  constructor(private readonly options: TrialOptions) {}

  async complete(): Promise<void> {
    const { faults, onFault, proxy } = this.options;
    try {
      while (await this.startUnlessComplete()) {
        while (this.commands.size > 0) {
          const fault = faults.shift();
          if (!fault) await sleep(200);
          else if (await this.reachMomentOf(fault)) {
            onFault(fault);
            this.starts = 0;
            await this.inject(fault);
            // The moment may have held the run in its step.
            proxy.resume();
          } else faults.unshift(fault);
        }
      }
    } finally {
      await this.killCommands();
    }
  }

  private async startUnlessComplete(): Promise<boolean> {
    const { id, command, settle, log } = this.options;
    const record = await this.record();
    if (record?.status === 'completed') return false;
    if (this.last?.code === 2 || ++this.starts > MOST_STARTS_UNPROVOKED)
      throw new Error(`${id} cannot be completed:\n${this.last?.stderr}${this.last?.stdout}`);

    if (record?.status === 'failed' && record.windows.some(({ status }) => status === 'unknown')) {
      if (!settle)
        throw new Error(`left in doubt: ${JSON.stringify(record.windows.find(({ status }) => status === 'unknown'))}`);
      const flags = settle(record);
      log(`resume ${flags.join(' ')}`);
      this.start(['resume', id, ...flags]);
    } else {
      this.start(command);
    }
    return true;
  }

  private record(): Promise<RunRecord | undefined> {
    return this.options.stage
      .temporal((backfill) => backfill.status(this.options.id))
      .catch((error: unknown) => {
        if (error instanceof BackfillError && error.code === 'not-found') return undefined;
        throw error;
      });
  }

  private start(args: string[]): void {
    const { stage, proxy, log } = this.options;
    const command = spawnBackfill([...args, '-u', proxy.url], { env: { TEMPORAL_ADDRESS: stage.temporalAddress } });
    this.commands.add(command);
    void command.finished.then(async (finished) => {
      this.last = finished;
      if (finished.code)
        log(`exit ${finished.code}: ${(finished.stdout || finished.stderr).replace(/\s+/g, ' ').slice(0, 400)}`);
      // A server is down. Typing the command again at once would only use up the processor.
      if (finished.code === 3) await stage.sql('SET spark.app.name').catch(() => undefined);
      this.commands.delete(command);
    });
  }

  /** False where the command ended first. */
  private async reachMomentOf({ moment }: Fault): Promise<boolean> {
    const over = new AbortController();
    const ended = async (): Promise<void> => {
      while (this.commands.size > 0 && !over.signal.aborted) await sleep(100);
    };
    await Promise.race([moment(this.options.proxy, over.signal), ended()]);
    over.abort();
    return [...this.commands].some(({ child }) => child.exitCode === null);
  }

  private async inject({ kind, lastsMs }: Fault): Promise<void> {
    const { stage, proxy } = this.options;
    switch (kind) {
      case 'kill worker':
        return this.killCommands();
      case 'suspend worker':
        return this.suspend();
      case 'cut Thrift':
        return proxy.cut();
      case 'stall Thrift':
        proxy.stall();
        await sleep(lastsMs);
        return proxy.resume();
      case 'kill Temporal':
        return stage.killTemporal(lastsMs);
      case 'kill warehouse':
        return stage.killWarehouse();
    }
  }

  /** The same command brings a second worker, and the first wakes up to find its windows taken. */
  private async suspend(): Promise<void> {
    const { command } = this.options;
    const sleepers = [...this.commands];
    for (const { child } of sleepers) child.kill('SIGSTOP');
    if ((await this.record())?.status === 'running') this.start(command);
    await sleep(SUSPENDED_MS);
    for (const { child } of sleepers) child.kill('SIGCONT');
  }

  private async killCommands(): Promise<void> {
    for (const { child } of this.commands) child.kill('SIGKILL');
    while (this.commands.size > 0) await sleep(50);
  }
}
