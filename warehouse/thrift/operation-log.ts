import { printable } from '../../model/text';
import type { ConnectionPool } from './connection-pool';
import { decodeRows } from './decode-rows';
import { FETCH_NEXT, type WireOperation } from './messages';
import type { Redact } from './redact';

const FETCH_LOG = 1;
const MAX_LINES = 1000;
const DEADLINE_MS = 60_000;
const LEVEL = /^(?:\d[\d/:., T-]+)?(?:INFO|WARN|ERROR)\s*(?:\[.*?\] [\w.]+)?:?\s*/;
/** Lines that tell where a statement is. The rest are counters, plans and the statement's own text. */
const TELLS_PROGRESS =
  /^(?:(?:Map|Reducer) \d+: |Status: |Stage-\d+ map|Starting task|Loading (?:data|partition)|Waiting|Acquiring|Tez session|\S*(?:DAGScheduler|SQLOperationListener): )/;

/** A statement's log on the server. Logs are optional: a failure to fetch them is never the statement's. */
export class OperationLog {
  /** The latest line that tells where the statement is. */
  latest: string | undefined;
  /** Tez is running the statement's job, and can say how far it is. */
  jobIsRunning = false;
  /** Hive takes a statement's locks between compiling and executing it. */
  awaitsLocks = false;
  private unread: string[] = [];

  constructor(
    private readonly pool: ConnectionPool,
    private readonly operationHandle: WireOperation,
    private readonly redact: Redact,
  ) {}

  async refresh(): Promise<void> {
    const request = {
      operationHandle: this.operationHandle,
      maxRows: MAX_LINES,
      fetchType: FETCH_LOG,
      orientation: FETCH_NEXT,
    };
    const rows = await this.pool.call('fetchResults', request, DEADLINE_MS).then(
      ({ results }) => decodeRows(results),
      () => [],
    );
    const lines = rows.map(([line]) => printable(this.redact(String(line))));
    this.unread = [...this.unread, ...lines].slice(-MAX_LINES);
    const messages = lines.map((line) => line.replace(LEVEL, ''));
    this.latest = messages.findLast((message) => TELLS_PROGRESS.test(message))?.slice(0, 200) ?? this.latest;
    const phase = messages.findLast((message) => /^(Completed compiling|Executing) command/.test(message));
    if (phase) this.awaitsLocks = phase.startsWith('Completed');
    this.jobIsRunning ||= messages.some((message) => message.startsWith('Status: Running'));
  }

  async take(): Promise<string[]> {
    await this.refresh();
    return this.unread.splice(0);
  }
}
