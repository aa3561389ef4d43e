import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../model/record/fit';
import type { QueryResult } from '../../model/record/types';
import type { Checkpoint } from '../../model/tasks/window';
import { printable, shorten } from '../../model/text';
import type { Command } from '../../planning/safety/commands';
import { type Effect, effectOf } from '../../script/sql/statement';
import { Tokens } from '../../script/sql/tokens';
import { type Operation, type ResultSet, type Session, StatementError } from '../../warehouse/session';
import { isVague } from '../../warehouse/thrift/error-text';
import type { Lease } from '../lease';
import { emptyingDays } from './empty-days';
import type { Semaphore } from './semaphore';

const RESULT_ROWS = 100;
const RESULT_BYTES = 32 * 1024;
const EXCERPT_LENGTH = 600;
const CREATE_TRIES = 8;
const CREATE_GAP_MS = 1000;
/** Hive says so in the statement's log. Spark tells only its own log file. */
const COMMIT_TIME = /Time taken to load dynamic partitions: ([\d.]+) seconds/;

export interface Classified extends Command {
  effect: Effect;
  /** It changes something outside its session. */
  writes: boolean;
}

export function classify(command: Command): Classified {
  const effect = effectOf(new Tokens(command.sql));
  return { ...command, effect, writes: !['set', 'use', 'session', 'query', 'harmless'].includes(effect.kind) };
}

/** A statement's failure, with its place in the script. */
export class CommandError extends Error {
  constructor(
    readonly command: Command,
    override readonly cause: StatementError,
  ) {
    const line = command.line + (command.generated ? 0 : (cause.facts.line ?? 1) - 1);
    super(`${command.file}:${line}: ${cause.message}`);
  }
}

export function excerptOf({ line, sql, original = sql }: Command): { line: number; sql: string } {
  return { line, sql: shorten(original, EXCERPT_LENGTH) };
}

/** Sends one attempt's statements, and keeps its heartbeat true to what the server may have done. */
export class StatementRunner {
  commitMs: number | undefined;

  constructor(
    public session: Session,
    private readonly lease: Lease<Checkpoint>,
    private readonly statements: Semaphore,
    private readonly signal: AbortSignal,
  ) {}

  async run(command: Classified, lastWrite: boolean): Promise<QueryResult | undefined> {
    this.lease.note({ statement: excerptOf(command), operation: undefined });
    try {
      const { emptying, emptyDays } = command;
      // A statement that changes what it reads must be asked beforehand whether it has rows.
      const hadRows = emptying && command.unsafe ? await this.hasRow(emptying.anyRow) : undefined;
      const before = emptying && hadRows === undefined ? await this.valueOf(emptying.marker) : undefined;
      const send = (): Promise<ResultSet | undefined> => this.send(command, lastWrite && !emptying && !emptyDays);
      const result = await this.statements.with(this.signal, () =>
        emptyDays ? emptyingDays(emptyDays, (sql) => this.query(sql), send) : send(),
      );
      if (
        emptying &&
        !(hadRows ?? (before !== (await this.valueOf(emptying.marker)) || (await this.hasRow(emptying.anyRow))))
      )
        await this.query(emptying.sql);
      if (lastWrite) this.lease.announce({ written: true, operation: undefined });
      return result && toResult(result, command.name);
    } catch (error) {
      if (!(error instanceof StatementError)) throw error;
      if (createsIfMissing(command) && (await this.lostRaceToCreate(command, error))) return undefined;
      throw new CommandError(command, await this.explained(command, error));
    }
  }

  /** Spark 2 and Hive on MapReduce keep a task's error to themselves, so a trip of the guard is looked for. */
  private async explained({ strays }: Classified, error: StatementError): Promise<StatementError> {
    if (!strays || error.kind !== 'transient' || !isVague(error.message)) return error;
    const found = await this.statements
      .with(this.signal, () => this.valueOf(strays))
      .catch((again: unknown) => (again instanceof StatementError ? undefined : Promise.reject(again)));
    return found === undefined ? error : new StatementError(printable(String(found)), 'permanent', error.facts);
  }

  /**
   * Windows that start together all find that the table is missing, and only one of them gets to create it. Each
   * engine words that differently, but the losers' statement passes once the winner has committed.
   */
  private async lostRaceToCreate({ sql }: Classified, first: StatementError): Promise<boolean> {
    const { signal } = this;
    let error = first;
    for (let tries = 0; tries < CREATE_TRIES && error.kind !== 'lost'; tries++) {
      await sleep(CREATE_GAP_MS, undefined, { signal });
      this.lease.assertHeld();
      try {
        await this.statements.with(signal, () => this.session.query(sql, { signal }));
        return true;
      } catch (again) {
        if (!(again instanceof StatementError)) throw again;
        error = again;
      }
    }
    return false;
  }

  private async hasRow(sql: string): Promise<boolean> {
    return (await this.statements.with(this.signal, () => this.valueOf(sql))) !== undefined;
  }

  private async valueOf(sql: string): Promise<unknown> {
    return (await this.query(sql)).rows[0]?.[0];
  }

  private query(sql: string): Promise<ResultSet> {
    this.lease.assertHeld();
    return this.session.query(sql, { signal: this.signal });
  }

  private async send(command: Classified, lastWrite: boolean): Promise<ResultSet | undefined> {
    const { lease, signal } = this;
    const earlierDoubt = lease.state.doubt;
    let operation: Operation | undefined;
    let sent = false;
    try {
      if (command.unsafe && !earlierDoubt)
        await lease.recordUnlessCancelled({
          doubt: { place: `${command.file}:${command.line}`, ...excerptOf(command) },
        });
      lease.assertHeld();
      signal.throwIfAborted();
      sent = true;
      operation = await this.session.submit(command.sql);
      if (command.writes) lease.announce({ operation: { handle: operation.handle, lastWrite } });
      else lease.note({ operation: { handle: operation.handle, lastWrite } });

      await operation.wait({
        signal,
        onProgress: ({ fraction, message }) => {
          const progress = [fraction === undefined ? '' : `${Math.round(fraction * 100)}%`, shorten(message ?? '', 200)]
            .join(' ')
            .trim();
          if (progress) lease.note({ statement: { ...excerptOf(command), progress } });
        },
      });
      if (command.writes) await this.noteCommitTime(operation);
      return command.effect.kind === 'query' ? await operation.rows(RESULT_ROWS) : undefined;
    } catch (error) {
      const facts = error instanceof StatementError ? error.facts : undefined;
      if (!sent || facts?.unparsed || (facts?.beforeCommit && commitsOnce(command)))
        lease.note({ doubt: earlierDoubt });
      throw error;
    } finally {
      // The last write's handle stays open, so that a successor can still learn that it finished.
      if (!lastWrite) await operation?.close();
    }
  }

  private async noteCommitTime(operation: Operation): Promise<void> {
    const times = (await operation.log().catch(() => [])).flatMap((line) => COMMIT_TIME.exec(line)?.[1] ?? []);
    for (const time of times) this.commitMs = (this.commitMs ?? 0) + Math.round(Number(time) * 1000);
  }
}

/** A multi-insert or a block can fail in a task after an earlier part has committed. */
function commitsOnce({ effect }: Classified): boolean {
  return effect.kind === 'insert' ? effect.inserts.length === 1 : effect.kind !== 'unknown' && effect.kind !== 'create';
}

function toResult({ columns, rows, cut }: ResultSet, name: string | undefined): QueryResult {
  const kept = within(RESULT_BYTES, rows);
  return {
    name,
    columns: columns.map((column) => column.name),
    rows: kept,
    cut: cut || kept.length < rows.length || undefined,
  };
}

function createsIfMissing({ effect, sql, unsafe }: Classified): boolean {
  if (unsafe) return false;
  return effect.kind === 'create' ? effect.ifNotExists : effect.kind === 'harmless' && /IF\s+NOT\s+EXISTS/i.test(sql);
}
