import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { ProgressOptions } from './notices';
import { PYTHONS, pipInstall } from './pip';
import { probe } from './processes';

export const PINNED_SPARK = '4.1.4';

// Only Spark 4: version 3 cannot open a metastore that version 4 has written, and the data outlives the choice.
const FITTING_SERVER_JAR = /^spark-hive-thriftserver_[\d.]+-4\.\d+\..*\.jar$/;
const PRINT_PYSPARK_FOLDER = `import importlib.util as u; print(u.find_spec('pyspark').submodule_search_locations[0])`;

/** A Spark with the Thrift server: SPARK_HOME, else an installed pyspark, else the pinned one from the cache. */
export async function sparkHome(progress: ProgressOptions = {}): Promise<string> {
  const configured = process.env.SPARK_HOME;
  if (configured && fits(configured)) return resolve(configured);
  if (configured) progress.onProgress?.(`Not using SPARK_HOME: ${configured} is not a Spark 4 with the Thrift server`);
  for (const python of PYTHONS) {
    const installed = (await probe(python, ['-c', PRINT_PYSPARK_FOLDER]))?.split('\n')[0];
    if (installed && fits(installed)) return installed;
  }
  return installSpark(PINNED_SPARK, progress);
}

export async function installSpark(version: string, progress: ProgressOptions = {}): Promise<string> {
  const alternative = 'set SPARK_HOME to a Spark 4';
  const pinned = { name: 'pyspark', version, title: `Spark ${version}`, proof: 'pyspark/jars', alternative };
  return join(await pipInstall(pinned, progress), 'pyspark');
}

function fits(home: string): boolean {
  try {
    return readdirSync(join(home, 'jars')).some((jar) => FITTING_SERVER_JAR.test(jar));
  } catch {
    return false;
  }
}
