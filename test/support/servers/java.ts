import { condaProgram } from '../../../local/conda';
import { javaBinary } from '../../../local/java-binary';

/** Tests run small statements on busy cores, where the optimising compiler costs more than it gives back. */
export const QUICK_JVM = ['-XX:TieredStopAtLevel=1', '-XX:ReservedCodeCacheSize=256m'];

/** For Spark before 3.3 and Hive before 4. */
export function java8(): Promise<string> {
  return condaProgram({ spec: 'openjdk=8', program: 'bin/java' });
}

/** The start of a command line for a small server that keeps its temporary files in `dir`. */
export async function smallJvm(dir: string, heap: string): Promise<{ file: string; flags: string[] }> {
  const flags = [`-Xmx${heap}`, ...QUICK_JVM, '-Djava.net.preferIPv4Stack=true', `-Djava.io.tmpdir=${dir}`];
  return { file: await javaBinary(), flags };
}
