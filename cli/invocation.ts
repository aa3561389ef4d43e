import type { AttendOptions } from '../api/attend';
import { type Backfill, commandsBackfill } from '../api/backfill';
import type { BackfillOptions } from '../api/context';
import type { RunRecord } from '../model/record/types';
import { loadConfig } from '../workers/load-config';
import { connectionOf } from './connection';
import type { Flags } from './flags';
import { INTERRUPTED, Interrupted } from './report-error';
import { createProgress, type Progress } from './view/live';

import { clean } from './view/typesetting';

/** Takes the command's arguments, and gives its exit code. */
export type Handler = (call: Invocation, ...args: (string | undefined)[]) => Promise<number>;

/** One command being carried out: its flags, its API, and its way to the terminal. */
export class Invocation {
  private progress: Progress | undefined;

  constructor(readonly flags: Flags) {}

  readonly note = (message: string): void => {
    if (this.progress) this.progress.note(message);
    else process.stderr.write(`${clean(message)}\n`);
  };

  async options(): Promise<BackfillOptions> {
    return {
      ...(await connectionOf(this.flags)),
      config: await loadConfig(this.flags.config as string | undefined),
      onNote: this.note,
    };
  }

  async backfill(): Promise<Backfill> {
    return commandsBackfill(await this.options());
  }

  /** For a command that may start a worker in this process, whose own log would only be noise here. */
  quietenWorker(): void {
    (require('../workers/runtime') as typeof import('../workers/runtime')).installRuntime();
  }

  print(json: object, text: () => string): void {
    process.stdout.write(`${this.flags.json ? JSON.stringify({ version: 1, ...json }, null, 2) : text()}\n`);
  }

  /** The first Ctrl-C aborts `signal`, and the second ends the process at once. SIGTERM aborts `drain`. */
  interruptions(onStop = 'Stopping. Press Ctrl-C again to leave at once.'): {
    signal: AbortSignal;
    drain: AbortSignal;
  } {
    const [stop, drain] = [new AbortController(), new AbortController()];
    process.on('SIGINT', () => {
      if (stop.signal.aborted) process.exit(INTERRUPTED);
      if (onStop) this.note(onStop);
      stop.abort(new Interrupted('Interrupted.'));
    });
    for (const name of ['SIGTERM', 'SIGHUP'])
      process.on(name, () =>
        drain.abort(new Interrupted('Stopped. Progress is kept: the same command continues the run.')),
      );
    return { signal: stop.signal, drain: drain.signal };
  }

  /** Shows a run's progress on standard error, then its record on standard output. */
  async watch<Result extends Pick<RunRecord, 'status'>>(
    attend: (options: AttendOptions) => Promise<Result>,
    describe: (result: Result) => string,
    onStop?: string,
  ): Promise<number> {
    const { signal, drain } = this.interruptions(onStop);
    const progress = createProgress(process.stderr);
    this.progress = progress;
    let record: Result;
    try {
      record = await attend({ signal, drain, onRecord: (current) => progress.update(current) });
    } finally {
      progress.stop();
      this.progress = undefined;
    }
    this.print(record, () => describe(record));
    if (signal.aborted && record.status !== 'completed') return INTERRUPTED;
    return record.status === 'failed' || record.status === 'cancelled' ? 1 : 0;
  }
}
