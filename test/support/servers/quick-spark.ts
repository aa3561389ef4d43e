// Cuts the fixed cost of a tiny statement. Nothing here changes what a write replaces, or any value.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileForSpark } from '../../../local/janino';
import type { SparkSettings } from '../../../local/spark-command';

const CONF = {
  'spark.hadoop.fs.file.impl': 'ForklessFileSystem',
  'spark.sql.codegen.wholeStage': 'false',
  'spark.sql.codegen.factoryMode': 'NO_CODEGEN',
  'spark.sql.artifact.isolation.enabled': 'false',
  'spark.broadcast.compress': 'false',
  'spark.buffer.pageSize': '1m',
  'spark.sql.ui.explainMode': 'simple',
  'spark.sql.ui.retainedExecutions': '20',
  'spark.ui.retainedJobs': '20',
  'spark.ui.retainedStages': '20',
};

// Every new thread builds a metastore client of its own, which takes longer than a statement. Keep them for long.
const HIVECONF = {
  'hive.server2.enable.doAs': 'false',
  'hive.server2.async.exec.threads': '32',
  'hive.server2.async.exec.keepalive.time': '1h',
  'hive.server2.thrift.worker.keepalive.time': '1h',
};

export async function quickSettings(
  programs: Pick<SparkSettings, 'java' | 'sparkHome'>,
  classes: string,
): Promise<Partial<SparkSettings>> {
  const ForklessFileSystem = readFileSync(join(__dirname, 'ForklessFileSystem.java'), 'utf8');
  await compileForSpark(programs, classes, { ForklessFileSystem });
  return { conf: CONF, hiveconf: HIVECONF, jars: [classes] };
}
