// Failures that a one-machine server cannot produce on demand. These traces are written by the servers' wording, not
// recorded. Real ones are in session.test.ts and test/full/connect/.
import { classify } from '../../warehouse/thrift/classify';

const INSERT = 'INSERT INTO t SELECT * FROM s';
const spark = (text: string) => `org.apache.hive.service.cli.HiveSQLException: Error running query: ${text}`;
const inTask = (text: string) =>
  spark(
    `org.apache.spark.SparkException: Job aborted due to stage failure: Task 3 in stage 1.0 failed 4 times, most recent failure: Lost task 3.3 in stage 1.0 (TID 9) (node executor 2): ${text}`,
  );
const judge = (errorMessage: string, sql: string | undefined) => classify({ errorMessage }, sql, (text) => text);

test.each([
  [inTask('ExecutorLostFailure (executor 2 exited caused by one of the running tasks)'), 'transient', true],
  [inTask('org.apache.spark.shuffle.FetchFailedException: Failed to connect to node:7337'), 'transient', true],
  [inTask('java.lang.NumberFormatException: For input string: "x"'), 'permanent', true],
  [
    inTask('org.apache.spark.SparkException: [FAILED_READ_FILE.FILE_NOT_EXIST] File does not exist.'),
    'transient',
    true,
  ],
  [
    spark(
      'java.io.FileNotFoundException: File /t/_temporary/0 does not exist\n\tat a.FileOutputCommitter.commitJob(F.java:1)',
    ),
    'transient',
    false,
  ],
  [spark('org.apache.iceberg.exceptions.CommitFailedException: Version 4 already exists'), 'transient', false],
  [
    spark('org.apache.iceberg.exceptions.ValidationException: Found conflicting files that can contain records'),
    'transient',
    false,
  ],
  [
    spark('[DELTA_CONCURRENT_APPEND] io.delta.exceptions.ConcurrentAppendException: Files were added'),
    'transient',
    false,
  ],
  [
    spark('org.apache.hadoop.security.AccessControlException: Permission denied: user=ann, inode="/t/_temporary/0"'),
    'permanent',
    false,
  ],
  [spark('org.apache.spark.SparkException: Job 7 cancelled because SparkContext was shut down'), 'lost', false],
  [spark('java.lang.IllegalStateException: Cannot call methods on a stopped SparkContext.'), 'lost', false],
  [
    spark(
      'org.apache.spark.sql.AnalysisException: org.apache.thrift.transport.TTransportException: closed\n\tat a.Hive.loadPartition(H.java:1)',
    ),
    'transient',
    false,
  ],
  [`${inTask('ExecutorLostFailure')}\n\tat a.CommandUtils.updateTableStats(C.scala:1)`, 'transient', false],
  [
    'Error while processing statement: FAILED: Error in acquiring locks: Lock acquisition for LockRequest(x) timed out',
    'transient',
    false,
  ],
  [
    'Error while compiling statement: FAILED: HiveAccessControlException Permission denied: no [INSERT] privilege',
    'permanent',
    true,
  ],
  [
    'Error while compiling statement: FAILED: Execution Error, return code 1 from org.apache.hadoop.hive.ql.exec.MoveTask. Unable to move',
    'transient',
    false,
  ],
])('%s is %s (before the commit: %s)', (trace, kind, beforeCommit) => {
  expect(judge(trace, INSERT)).toMatchObject({ kind, facts: { beforeCommit } });
});

test.each([
  undefined,
  'FROM s INSERT INTO a SELECT 1 INSERT INTO b SELECT 2',
  'CALL lake.system.rewrite_data_files(t)',
])('a failed task proves nothing about %s', (sql) => {
  expect(judge(inTask('ExecutorLostFailure'), sql).facts.beforeCommit).toBe(false);
});

test("the guard's text comes whole out of a reflected call's trace", () => {
  const guard = `Window guard: "2024-02-01" is outside the window. ${'Advice. '.repeat(200)}End.`;
  const trace = [
    'Error while compiling statement: FAILED: Execution Error, return code 2 from org.apache.hadoop.hive.ql.exec.tez.TezTask. Vertex failed',
    'Caused by: java.lang.reflect.InvocationTargetException',
    `Caused by: java.lang.NumberFormatException: For input string: "${guard}"`,
    '\tat java.lang.Integer.parseInt(Integer.java:1)',
  ].join('\n');
  expect(judge(trace, INSERT)).toMatchObject({ message: guard, kind: 'permanent', facts: { beforeCommit: true } });
});

test('a message is one short line that cannot drive a terminal', () => {
  const { message } = judge(
    spark(`java.lang.Exception: \u001b[2Jbad ${'x'.repeat(100_000)}\n\tat a.B.c(B.java:1)`),
    INSERT,
  );
  expect(message).toMatch(/^\[2Jbad x{900,1000}…$/);
});
