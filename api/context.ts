import type { Dependencies } from '../activities/dependencies';
import { SpareSessions } from '../activities/window/spare-sessions';
import { sessionKey, Tickets } from '../local/tickets';
import { BackfillError } from '../model/errors';
import { TASK_QUEUE } from '../model/input/defaults';
import { explainTemporalError } from '../runs/reach';
import type { BackfillConfig } from '../workers/define-config';
import { dependenciesOf } from '../workers/dependencies';
import { unlockingHandles } from '../workers/session-lock';
import type { RunningWorker, WorkerSettings } from '../workers/worker';
import type { Temporal, TemporalOptions } from './temporal';
import { type ChosenWarehouse, chooseWarehouse, type WarehouseOptions } from './warehouse-choice';

export interface BackfillOptions extends WarehouseOptions, TemporalOptions {
  config?: BackfillConfig;
  /** Hears what is worth telling a person: a download, a guessed encoding, a run that is continued. */
  onNote?: (message: string) => void;
}

/** What every operation needs, each part made when it is first asked for. */
export class Context {
  readonly config: BackfillConfig;
  private connecting: Promise<Temporal> | undefined;
  private connected: Temporal | undefined;
  private readonly warehouses = new Map<string | undefined, Promise<ChosenWarehouse | undefined>>();
  private readonly tickets = new Map<string, Tickets>();
  private readonly spareSessions = new SpareSessions();
  private readonly draining: Promise<unknown>[] = [];

  constructor(
    readonly options: BackfillOptions,
    private readonly isCommand = false,
  ) {
    this.config = options.config ?? {};
  }

  get taskQueue(): string {
    return this.options.taskQueue ?? (process.env.TEMPORAL_TASK_QUEUE || this.config.temporal?.taskQueue) ?? TASK_QUEUE;
  }

  readonly note = (message: string): void => this.options.onNote?.(message);

  temporal(): Promise<Temporal> {
    const { connectTemporal } = require('./temporal') as typeof import('./temporal');
    this.connecting ??= connectTemporal(this.options, this.config, this.note).then(
      (temporal) => {
        this.connected = temporal;
        return temporal;
      },
      (error: unknown) => {
        this.connecting = undefined;
        throw error;
      },
    );
    return this.connecting;
  }

  /** `named` is the warehouse that a pipeline or an earlier run names. */
  optionalWarehouse(named?: string): Promise<ChosenWarehouse | undefined> {
    const chosen = this.warehouses.get(named) ?? chooseWarehouse(this.options, this.config, named, this.note);
    this.warehouses.set(named, chosen);
    return chosen;
  }

  async warehouse(named?: string): Promise<ChosenWarehouse> {
    const chosen = await this.optionalWarehouse(named);
    if (chosen) return chosen;
    throw new BackfillError(
      'invalid-input',
      'No warehouse was given. Pass -u jdbc:hive2://HOST:10000/DATABASE, --warehouse NAME, or --local for the embedded Spark.',
    );
  }

  /** The chosen warehouse is the default, and also stands for its own name, so that a login given here applies. */
  dependencies(chosen: ChosenWarehouse | undefined): Dependencies {
    const dependencies = dependenciesOf(this.config, chosen);
    return {
      ...dependencies,
      spareSessions: this.spareSessions,
      warehouse: (name) => {
        const named = dependencies.warehouse(name === chosen?.name ? undefined : name);
        return { ...named, warehouse: unlockingHandles(named.warehouse, sessionKey) };
      },
    };
  }

  async startWorker(settings: Omit<WorkerSettings, 'connection' | 'namespace' | 'codecs'>): Promise<RunningWorker> {
    const { startWorker } = require('../workers/worker') as typeof import('../workers/worker');
    const { connection, namespace, codecs } = await this.temporal();
    const inMainThread = this.isCommand && settings.assignment !== undefined;
    return startWorker({ connection, namespace, codecs, inMainThread, ...settings });
  }

  async ticketsOf(id: string): Promise<Tickets> {
    const { namespace } = await this.temporal();
    const tickets = this.tickets.get(id) ?? new Tickets(namespace, id);
    this.tickets.set(id, tickets);
    return tickets;
  }

  /** Stops a worker. The caller waits only for its sessions to close; `close` waits for the rest. */
  async dismiss(worker: RunningWorker | undefined): Promise<void> {
    if (worker) this.draining.push(worker.drain().catch(() => undefined));
    await this.spareSessions.closeAll();
  }

  /** Turns Temporal's errors into ours. */
  async explained<Result>(operation: () => Promise<Result>): Promise<Result> {
    try {
      return await operation();
    } catch (error) {
      const { connection, namespace = this.options.namespace ?? 'default' } = this.connected ?? {};
      throw explainTemporalError(error, connection?.address ?? this.options.address ?? 'its address', namespace);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.draining);
    await this.connected?.client.connection.close();
    this.connecting = this.connected = undefined;
  }
}
