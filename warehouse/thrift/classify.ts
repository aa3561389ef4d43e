import { type FailureKind, StatementError } from '../session';
import { errorClassOf, guardText, usefulLine } from './error-text';
import type { Status } from './messages';
import type { Redact } from './secrets';

const anyOf = (...patterns: string[]): RegExp => new RegExp(patterns.join('|'), 'i');

const OVERLOADED = anyOf(
  'background threadpool cannot accept',
  'Connection limit per \\w+ reached',
  'Too many (?:open )?sessions',
);

const STOPPED = anyOf(
  'SparkContext (?:was|has been) shut ?down',
  'stopped SparkContext',
  'Job \\d+ cancelled',
  'SPARK_JOB_CANCELLED',
  'Query was cancelled',
  '(?:query|command) has been (?:cancelled|interrupted)',
  'Dag received \\[DAG_(?:TERMINATE|KILL)',
  'Invalid (?:Operation|Session)Handle',
  'Illegal Operation state transition',
  'java\\.lang\\.InterruptedException',
  'ClosedByInterruptException',
);

/** The cluster, the storage or another writer got in the way. */
const PASSING = anyOf(
  'ExecutorLostFailure|Executor heartbeat timed out|Container (?:killed|preempted|released)',
  'FetchFailed|Missing an output location|too many fetch.failures',
  'FileNotFoundException|NoSuchFileException|FILE_NOT_EXIST|/_temporary/',
  'CommitFailedException|CommitStateUnknownException|Found conflicting files|Missing required files to delete',
  'Concurrent(?:Append|DeleteRead|DeleteDelete|Transaction|Write)Exception|DELTA_CONCURRENT|DELTA_METADATA_CHANGED',
  'LockException|Locks? on the underlying objects cannot be acquired|Lock acquisition .{0,200}timed out',
  'Error in acquiring locks|A lock could not be obtained|Lock wait timeout|Deadlock found|write conflict on',
  'TTransportException|SocketTimeoutException|ConnectException|Connection (?:refused|reset)',
  'Unable to instantiate \\S+MetaStoreClient|Could not connect to meta ?store',
  'SafeModeException|StandbyException|BlockMissingException|SlowDown|OutOfMemoryError|UNABLE_TO_ACQUIRE_MEMORY',
);

const FORBIDDEN = anyOf('AccessControlException', 'AccessDeniedException', 'Permission denied', 'Authorization failed');

/** Faults of the statement or its data that come without an error class. */
const FAULTY = anyOf(
  '(?:Analysis|Parse|Semantic|NumberFormat|Arithmetic|ClassCast|DateTime|DateTimeParse|IllegalArgument)Exception',
  '(?:UnsupportedOperation|UDFArgument\\w*|ClassNotFound|NoSuchMethod|AlreadyExists|NoSuchObject|ParquetDecoding)Exception',
  'ASSERT_TRUE\\(\\)',
  'too many dynamic partitions|Number of dynamic partitions created|Maximum was set to|Dynamic partition strict mode',
  'Cannot modify \\S+ at runtime|hive configuration \\S+ does not exist|FAILED in validation|is not a Parquet file',
);

/** Spark classes that name where something failed, and not why. */
const OPEN_CLASSES =
  /^(?:TASK_WRITE_FAILED|FAILED_READ_FILE|FAILED_RENAME|INTERNAL_ERROR|CANNOT_(?:WRITE|READ)|UNABLE_TO_|DELTA_(?:CONCURRENT|METADATA_CHANGED)|SPARK_JOB_CANCELLED|STAGE_MATERIALIZATION)/;

const SYNTAX = /^[^\n]*(?:ParseException|PARSE_SYNTAX_ERROR)/;
const SPARK_ANALYSIS =
  /\bat org\.apache\.spark\.sql\.execution\.QueryExecution\.(?:assertAnalyzed|\S*[aA]nalyzed|optimizedPlan)|\bat org\.apache\.spark\.sql\.catalyst\.(?:analysis|optimizer)\./;
const HIVE_COMPILATION = /org\.apache\.hadoop\.hive\.ql\.(?:Compiler|Driver)[.:]compile/;
const TASK_FAILURE =
  /Job aborted due to stage failure|\bat org\.apache\.spark\.scheduler\.Task\.run|return code \d+ from \S+\.(?:TezTask|MapRedTask)/;
/** Frames of a commit or of what follows it, where Spark also analyses queries and runs jobs. */
const COMMIT_OR_LATER =
  /commitJob|load(?:Table|Partition|DynamicPartitions)|(?:create|add|alter)Partitions|refreshUpdatedPartitions|updateTableStats|recacheBy|refresh(?:Table|ByPath|Cache)|[pP]ostCommit|OptimisticTransaction\w*\.(?:commit|doCommit)|SparkWrite\S*\.commit|MoveTask|StatsTask/;

/**
 * Decides from a server's error whether to try again, and whether anything can have been written. `sql` is unknown
 * for another attempt's statement. An error that nothing here explains counts as transient: retries are bounded.
 */
export function classify(failure: Omit<Status, 'statusCode'>, sql: string | undefined, redact: Redact): StatementError {
  const trace = [failure.errorMessage, ...(failure.infoMessages ?? [])].filter(Boolean).join('\n');
  const line = usefulLine(trace);
  const errorClass = errorClassOf(line);
  const kind = kindOf(trace, line, errorClass);
  const beforeCommit = kind === 'overloaded' || (kind !== 'lost' && failedBeforeCommit(trace, sql));
  const position = /\bline (\d+)(?::\d+|,? pos(?:ition)? \d+)/i.exec(trace.split(/\n\s+at /, 1)[0] ?? '')?.[1];
  return new StatementError(usefulLine(trace, redact), kind, {
    beforeCommit,
    errorClass,
    line: position === undefined ? undefined : Number(position) || undefined,
  });
}

/** Errors quote the user's SQL and data, so what the server itself named is looked at before any free text. */
function kindOf(trace: string, line: string, errorClass: string | undefined): FailureKind {
  if (guardText(trace) !== undefined || SYNTAX.test(trace)) return 'permanent';
  if (errorClass !== undefined && !OPEN_CLASSES.test(errorClass)) return 'permanent';
  const causes = [line, ...trace.split('\n').filter(namesAnException)].join('\n');
  if (OVERLOADED.test(line)) return 'overloaded';
  if (STOPPED.test(causes)) return 'lost';
  if (FORBIDDEN.test(causes)) return 'permanent';
  if (PASSING.test(causes)) return 'transient';
  return FAULTY.test(causes) || HIVE_COMPILATION.test(trace) ? 'permanent' : 'transient';
}

/** Leaves out stack frames, and the plan or statement that an error quotes. */
function namesAnException(line: string, index: number): boolean {
  return (
    index === 0 ||
    /^(?:Caused by: |\*|\]?,? ?(?:TaskAttempt|Vertex|Dag) |(?:\w+\.)+\w+(?:Exception|Error)\b)/i.test(line)
  );
}

function failedBeforeCommit(trace: string, sql: string | undefined): boolean {
  if (COMMIT_OR_LATER.test(trace) || sql === undefined || mayCommitSeveralTimes(sql)) return false;
  return SYNTAX.test(trace) || SPARK_ANALYSIS.test(trace) || HIVE_COMPILATION.test(trace) || TASK_FAILURE.test(trace);
}

/** A block, a procedure or a multi-table insert can fail after one of its writes. A false yes is only cautious. */
function mayCommitSeveralTimes(sql: string): boolean {
  const inserts = sql.match(/\binsert\s+(?:into|overwrite)\b/gi) ?? [];
  return inserts.length > 1 || /\bbegin\b[^;]*;|\bcall\s+[\w.`]+\s*\(|\bexecute\s+immediate\b/i.test(sql);
}
