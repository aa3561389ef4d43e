import { type FailureKind, StatementError } from '../session';
import { errorClassOf, guardText, lineNamedIn, usefulLine } from './error-text';
import type { Status } from './messages';
import type { Redact } from './redact';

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
  'too many dynamic partitions|Number of dynamic partitions created|Maximum was set to|Dynamic partition strict mode',
  'Cannot modify \\S+ at runtime|hive configuration \\S+ does not exist|FAILED in validation|is not a Parquet file',
);

/** `assert_true` on Hive, and on Spark 3 `raise_error` too: a bare exception straight from the query's own code. */
const RAISED =
  /Exception: ASSERT_TRUE\(\)|java\.lang\.RuntimeException: .{0,2000}\n\s+at \S+\.catalyst\.expressions\.(?:GeneratedClass|RaiseError)/;

/** Spark classes that name where something failed, and not why. */
const OPEN_CLASSES =
  /^(?:TASK_WRITE_FAILED|FAILED_READ_FILE|FAILED_RENAME|INTERNAL_ERROR|CANNOT_(?:WRITE|READ)|UNABLE_TO_|DELTA_(?:CONCURRENT|METADATA_CHANGED)|SPARK_JOB_CANCELLED|STAGE_MATERIALIZATION)/;

const SYNTAX = /^[^\n]*(?:ParseException|PARSE_SYNTAX_ERROR)/;
const IN_PARSER = /\bat [\w.]+Parser\.parsePlan/;
const PAST_PARSER = /\bat org\.apache\.spark\.sql\.(?:scripting\.|execution\.QueryExecution|catalyst\.analysis\.)/;
const SPARK_ANALYSIS =
  /\bat org\.apache\.spark\.sql\.execution\.QueryExecution\.(?:assertAnalyzed|\S*[aA]nalyzed|optimizedPlan)|\bat org\.apache\.spark\.sql\.catalyst\.(?:analysis|optimizer)\./;
/** Hive starts its run-time errors with the same words, but goes on with `Execution Error`. */
const HIVE_COMPILATION = /^Error while compiling statement: FAILED: (?:\w+Exception|Error in acquiring locks)/;
const TASK_FAILURE =
  /Job aborted due to stage failure|\bat org\.apache\.spark\.scheduler\.Task\.run|return code \d+ from \S+\.(?:TezTask|MapRedTask)/;
/** Signs of a commit or of what follows it, where Spark also analyses queries and runs jobs. JDBC tasks commit alone. */
const COMMIT_OR_LATER = anyOf(
  'commitJob|load(?:Table|Partition|DynamicPartitions)|(?:create|add|alter)Partitions|MoveTask|StatsTask',
  'refreshUpdatedPartitions|updateTableStats|recacheBy|refresh(?:Table|ByPath|Cache)',
  'postCommit|OptimisticTransaction\\S*\\.(?:commit|doCommit)|SparkWrite\\S*\\.commit|JdbcUtils\\S*save',
);

/**
 * Decides from a server's error whether to try again, and whether anything can have been written. `sql` is unknown
 * for another attempt's statement. An error that nothing here explains counts as transient: retries are bounded.
 */
export function classify(failure: Omit<Status, 'statusCode'>, sql: string | undefined, redact: Redact): StatementError {
  const trace = [failure.errorMessage, ...(failure.infoMessages ?? [])].filter(Boolean).join('\n');
  const line = usefulLine(trace);
  const errorClass = errorClassOf(line);
  const kind = kindOf(trace, line, errorClass);
  const unparsed = kind !== 'lost' && isUnparsed(trace);
  const beforeCommit = unparsed || kind === 'overloaded' || (kind !== 'lost' && failedBeforeCommit(trace, sql));
  return new StatementError(usefulLine(trace, redact), kind, {
    beforeCommit,
    ...(unparsed && { unparsed }),
    errorClass,
    line: lineNamedIn(trace.split(/\n\s+at /, 1)[0] ?? ''),
  });
}

/** Errors quote the user's SQL and data, so what the server itself named is looked at before any free text. */
function kindOf(trace: string, line: string, errorClass: string | undefined): FailureKind {
  if (guardText(trace) !== undefined || SYNTAX.test(trace) || RAISED.test(trace)) return 'permanent';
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

/** Spark also parses while a block runs, for `EXECUTE IMMEDIATE` or a view's text, so the stack has to tell. */
function isUnparsed(trace: string): boolean {
  if (/^Error while compiling statement: FAILED: ParseException/.test(trace)) return true;
  return IN_PARSER.test(trace) && !PAST_PARSER.test(trace) && !TASK_FAILURE.test(trace);
}

function failedBeforeCommit(trace: string, sql: string | undefined): boolean {
  if (HIVE_COMPILATION.test(trace)) return true;
  if (COMMIT_OR_LATER.test(trace) || sql === undefined || mayCommitSeveralTimes(sql)) return false;
  return SYNTAX.test(trace) || SPARK_ANALYSIS.test(trace) || TASK_FAILURE.test(trace);
}

/** A block, a procedure or a multi-table insert can fail after one of its writes. A false yes is only cautious. */
function mayCommitSeveralTimes(sql: string): boolean {
  const inserts = sql.match(/\binsert\s+(?:into|overwrite)\b/gi) ?? [];
  const isBlock = /\bbegin\b/i.test(sql) && sql.includes(';');
  return inserts.length > 1 || isBlock || /\bcall\s+[\w.`]+\s*\(|\bexecute\s+immediate\b/i.test(sql);
}
