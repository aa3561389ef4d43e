import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { serverEnvironment } from './spawn-server';

/** Compiles classes, given by name, into `folder`. A Java runtime has no compiler, but Spark carries Janino. */
export async function compileForSpark(
  { java, sparkHome }: { java: string; sparkHome: string },
  folder: string,
  sources: Record<string, string>,
): Promise<void> {
  mkdirSync(folder, { recursive: true });
  for (const [name, source] of Object.entries(sources)) writeFileSync(join(folder, `${name}.java`), source);
  const jars = (names: RegExp): string =>
    readdirSync(join(sparkHome, 'jars'))
      .filter((name) => names.test(name))
      .map((name) => join(sparkHome, 'jars', name))
      .join(delimiter);
  const compiler = ['-cp', jars(/^(janino|commons-compiler)-/), 'org.codehaus.commons.compiler.samples.CompilerDemo'];
  const libraries = ['-classpath', jars(/^(spark-hive-thriftserver|hadoop-client-api|slf4j-api)/)];
  const files = Object.keys(sources).map((name) => `${name}.java`);
  await promisify(execFile)(java, [...compiler, ...libraries, ...files], { cwd: folder, env: serverEnvironment() });
}
