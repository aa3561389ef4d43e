import { join } from 'node:path';
import { javaBinary } from '../../../local/java-binary';
import { freePort } from '../../../local/ports';
import { prepareSpark, SPARK_READY, sparkUrlAt } from '../../../local/spark-command';
import { installSpark, PINNED_SPARK } from '../../../local/spark-home';
import { java8, QUICK_JVM } from './java';
import { mavenJars } from './maven';
import { quickSettings } from './quick-spark';
import { assertStaysOnLoopback, serverFolder, startServer, type TestServer } from './test-server';

const RELEASES = {
  '4.1': PINNED_SPARK,
  '3.5': '3.5.10',
  '3.5.5': '3.5.5',
  '3.3': '3.3.4',
  '3.1': '3.1.3',
  '2.4': '2.4.8',
};
/** These also log through the first Log4j. */
const ON_JAVA_8 = ['2.4', '3.1'];
const OLD_JVM = [
  '-XX:+IgnoreUnrecognizedVMOptions',
  `-Dlog4j.configuration=file:${join(__dirname, 'log4j.properties')}`,
];
const LAKE_JARS: Record<string, string[]> = {
  '4.1': ['org.apache.iceberg:iceberg-spark-runtime-4.1_2.13:1.12.0', 'io.delta:delta-spark_4.1_2.13:4.4.1'],
  '3.3': ['org.apache.iceberg:iceberg-spark-runtime-3.3_2.12:1.6.1', 'io.delta:delta-core_2.12:2.3.0'],
};

export interface SparkOptions {
  /** Default 4.1. */
  version?: keyof typeof RELEASES;
  /** Adds an Iceberg catalog named `lake`, and Delta on `spark_catalog`. Spark 4.1 and 3.3 only. */
  lake?: boolean;
  /** Cuts the fixed cost of tiny statements. Not before Spark 3.3. */
  quick?: boolean;
  conf?: Record<string, string>;
  hiveconf?: Record<string, string>;
  jars?: string[];
  javaOpts?: string[];
  /** Tasks at once. Default 8. */
  slots?: number;
  port?: number;
}

/** A Spark Thrift Server. Its tables are under `dir`/spark-warehouse, and Iceberg's under `dir`/lake. */
export async function startSpark(options: SparkOptions = {}): Promise<TestServer & { url: string }> {
  const { version = '4.1', lake = false, slots = 8 } = options;
  if (lake && !LAKE_JARS[version]) throw new Error(`There are no Iceberg and Delta jars for Spark ${version}.`);
  assertStaysOnLoopback(options.hiveconf ?? {});
  // Spark 2.4's package does not build with the newest of its build tools.
  if (version === '2.4')
    process.env.PIP_CONSTRAINT = process.env.PIP_BUILD_CONSTRAINT = join(__dirname, 'spark24-constraints.txt');
  const isOld = ON_JAVA_8.includes(version);
  const [java, sparkHome, lakeJars] = await Promise.all([
    isOld ? java8() : javaBinary(),
    installSpark(RELEASES[version], { onProgress: (line) => process.stderr.write(`${line}\n`) }),
    lake ? mavenJars(LAKE_JARS[version]!) : [],
  ]);
  const dir = serverFolder('spark');
  const port = options.port ?? (await freePort());
  // Before 3.2 the pools' file is a plain path.
  const pools = isOld && { 'spark.scheduler.allocation.file': join(dir, 'conf', 'pools.xml') };
  const quick = options.quick ? await quickSettings({ java, sparkHome }, join(dir, 'classes')) : {};
  const conf = { ...quick.conf, ...(lake ? lakeConf(dir) : {}), ...pools, ...options.conf };
  const hiveconf = { ...quick.hiveconf, ...options.hiveconf };
  const jars = [...lakeJars, ...(quick.jars ?? []), ...(options.jars ?? [])];
  const javaOpts = [...QUICK_JVM, ...(isOld ? OLD_JVM : []), ...(options.javaOpts ?? [])];
  const command = () => prepareSpark({ java, sparkHome, folder: dir, port, slots, conf, hiveconf, jars, javaOpts });
  return Object.assign(await startServer({ dir, port, readyLine: SPARK_READY, command }), { url: sparkUrlAt(port) });
}

function lakeConf(dir: string): Record<string, string> {
  return {
    'spark.sql.extensions':
      'org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions,io.delta.sql.DeltaSparkSessionExtension',
    'spark.sql.catalog.lake': 'org.apache.iceberg.spark.SparkCatalog',
    'spark.sql.catalog.lake.type': 'hadoop',
    'spark.sql.catalog.lake.warehouse': join(dir, 'lake'),
    'spark.sql.catalog.spark_catalog': 'org.apache.spark.sql.delta.catalog.DeltaCatalog',
    // Delta's default is 50 tasks for every read of a table's log.
    'spark.databricks.delta.snapshotPartitions': '1',
  };
}
