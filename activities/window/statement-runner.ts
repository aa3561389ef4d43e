import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../model/payload';
import type { QueryResult } from '../../model/record/types';
import type { Checkpoint, Sent, WindowTask } from '../../model/tasks/window';
import { printable, shorten } from '../../model/text';
import { engineFor } from '../../warehouse/engines/detect';
import { unlessRefused } from '../../warehouse/engines/queries';
import { isOwnOrphan, removeOrphanFolder } from '../../warehouse/orphan-folder';
import { type Operation, type ResultSet, type Session, StatementError } from '../../warehouse/session';
import { isVague } from '../../warehouse/thrift/error-text';
import { withQuery } from '../../warehouse/with-session';
import type { Lease } from '../lease';
import { type Classified, CommandError, excerptOf } from './command';
import { emptyingDays } from './empty-days';
import type { Semaphore } from './semaphore';
import { clear, observe } from './witness';

const RESULT_ROWS = 100;
const RESULT_BYTES = 32 * 1024;
const CREATE_TRIES = 8;
const CREATE_GAP_MS = 1000;
/** Hive says so in the statement's log. Spark tells only its own log file. */
const COMMIT_TIME = /Time taken to load dynamic partitions: ([\d.]+) seconds/;

/** Sends one attempt's statements, and keeps its heartbeat true to what the server may have done. */
export class StatementRunner {
  commitMs: number | undefined;
  /** It stays open until the window ends, so that a successor can still learn that it finished. */
  lastWrite: Operation | undefined;

  constructor(
    public session: Session,
    private readonly lease: Lease<Checkpoint>,
    private readonly statements: Semaphore,
    private readonly signal: AbortSignal,
    private readonly task: Pick<WindowTask, 'plan' | 'dialect'>,
    private readonly all: Classified[],
  ) {}

  async run(command: Classified, lastWrite: boolean): Promise<QueryResult | undefined> {
    this.lease.note({ statement: excerptOf(command), operation: undefined });
    try {
      const { emptying, emptyDays } = command;
      const { sending, verify } = command.unsafe ? await this.prepareUnsafe(command) : {};
      // A statement that changes what it reads must be asked beforehand whether it has rows.
      const hadRows = emptying && command.unsafe ? await this.hasRow(emptying.anyRow) : undefined;
      const before = emptying && hadRows === undefined ? await this.valueOf(emptying.marker) : undefined;
      const send = (): Promise<ResultSet | undefined> =>
        this.send(command, { lastWrite, isWhole: !emptying && !emptyDays && !verify, sending });
      const result = await this.statements.with(this.signal, () =>
        emptyDays ? emptyingDays(emptyDays, (sql) => this.query(sql), send) : send(),
      );
      if (
        emptying &&
        !(hadRows ?? (before !== (await this.valueOf(emptying.marker)) || (await this.hasRow(emptying.anyRow))))
      )
        await this.query(emptying.sql);
      await verify?.();
      const { sent } = this.lease.state;
      if (command.unsafe && sent) this.lease.announce({ sent: { ...sent, took: true } });
      if (lastWrite) this.lease.announce({ written: true, operation: undefined });
      return result && toResult(result, command.name);
    } catch (error) {
      if (!(error instanceof StatementError)) throw error;
      if (createsIfMissing(command) && (await this.lostRaceToCreate(command, error))) return undefined;
      throw new CommandError(command, await this.explained(command, error));
    }
  }

  /** Removes what an earlier attempt may have left of the statement, and looks at what it is about to change. */
  private async prepareUnsafe(command: Classified): Promise<{ sending?: Sent; verify?: () => Promise<void> }> {
    const { plan, dialect } = this.task;
    const session = withQuery(this.session, (sql) => this.query(sql));
    const { position, landing } = command;
    const { sent, doubt } = this.lease.state;
    const isAgain = sent?.position === position;
    const earlier = isAgain && sent.took === undefined ? sent.evidence : undefined;
    const doubted = this.all.slice(position, (sent?.through ?? position) + 1);
    const verify =
      earlier && (await this.statements.with(this.signal, () => clear(session, dialect, doubted, earlier)));

    const witness = plan.statements[command.index]?.witness;
    const since = sent?.took && sent.evidence?.by === 'emptiness' ? this.all.slice(sent.position, position) : [];
    const isAlike = (other: Classified): boolean =>
      other.passing === true ||
      other.effect.kind === 'set' ||
      (other.landing?.scope === landing?.scope && other.landing?.layout.table === landing?.layout.table);
    if (sent && witness?.by === 'emptiness' && since.length > 0 && since.every(isAlike))
      return { sending: { ...sent, took: undefined, through: position } };
    // A login that may write a table need not be allowed to read it, or its history.
    const evidence = await unlessRefused(observe(session, dialect, command, witness));
    return {
      verify,
      sending: { position, at: new Date().toISOString(), evidence, isFirst: isAgain ? sent.isFirst : !doubt },
    };
  }

  /** A query of ours, with all its rows. */
  async ask(command: Classified, sql: string): Promise<ResultSet> {
    this.lease.note({ statement: excerptOf(command) });
    try {
      return await this.statements.with(this.signal, () => this.query(sql));
    } catch (error) {
      throw error instanceof StatementError ? new CommandError(command, await this.explained(command, error)) : error;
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
  private async lostRaceToCreate({ sql, effect }: Classified, first: StatementError): Promise<boolean> {
    const { signal } = this;
    let error = first;
    for (let tries = 0; tries < CREATE_TRIES && error.kind !== 'lost'; tries++) {
      await sleep(CREATE_GAP_MS, undefined, { signal });
      try {
        const session = withQuery(this.session, (each) => this.query(each));
        if (effect.kind === 'create' && isOwnOrphan(effect.table, error))
          await removeOrphanFolder(engineFor(this.task.dialect), session, effect.table);
        await this.statements.with(signal, () => session.query(sql));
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

  /** `isWhole` says that nothing more is needed once the statement has finished. */
  private async send(
    command: Classified,
    how: { lastWrite: boolean; isWhole: boolean; sending?: Sent },
  ): Promise<ResultSet | undefined> {
    const { lease, signal } = this;
    const { sending } = how;
    const lastWrite = how.lastWrite && how.isWhole;
    const earlierDoubt = sending?.isFirst && sending.position === command.position ? undefined : lease.state.doubt;
    // What has taken effect before this statement stays on record, with the evidence that can take it back.
    const taken = lease.state.sent?.took ? lease.state.sent : undefined;
    let operation: Operation | undefined;
    let sent = false;
    try {
      if (sending) {
        const doubt = earlierDoubt ?? { place: `${command.file}:${command.line}`, ...excerptOf(command) };
        await lease.recordUnlessCancelled({ doubt, sent: sending });
      }
      lease.assertHeld();
      signal.throwIfAborted();
      sent = true;
      operation = await this.session.submit(command.sql);
      if (command.writes)
        lease.announce({ operation: { handle: operation.handle, lastWrite, isSent: sending && how.isWhole } });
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
      if (sending && (!sent || facts?.unparsed || (facts?.beforeCommit && commitsOnce(command))))
        lease.note({
          doubt: earlierDoubt,
          sent: earlierDoubt && (taken ?? { position: command.position, at: sending.at, isFirst: false, took: false }),
        });
      throw error;
    } finally {
      if (lastWrite) this.lastWrite = operation;
      else await operation?.close();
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
