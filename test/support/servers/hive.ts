import { cpSync, readFileSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { installOnce } from '../../../local/install';
import { freePort, LOOPBACK } from '../../../local/ports';
import { OPEN_JAVA_PACKAGES, settingFlags } from '../../../local/spark-command';
import { smallJvm } from './java';
import { pomJars } from './maven';
import { run } from './system-packages';
import { assertStaysOnLoopback, serverFolder, startServer, type TestServer } from './test-server';

const FILES = join(__dirname, 'hive');
export const HIVE_LOGGING = `-Dlog4j.configurationFile=${join(FILES, 'conf', 'hive-log4j2.properties')}`;

export interface HiveOptions {
  /** Passed as `--hiveconf`. */
  conf?: Record<string, string>;
  javaOpts?: string[];
  /** A folder put first on the class path, for a core-site.xml. */
  extraConfDir?: string;
  port?: number;
}

/** HiveServer2 4.0.1 on local Tez. Its tables are under `dir`/external and `dir`/warehouse. */
export async function startHive(options: HiveOptions = {}): Promise<TestServer & { url: string }> {
  const { conf = {}, javaOpts = [], extraConfDir } = options;
  assertStaysOnLoopback(conf);
  const classPath = [join(FILES, 'conf'), ...(await hiveJars())];
  const dir = serverFolder('hive');
  cpSync(await emptyMetastore(classPath), join(dir, 'metastore_db'), { recursive: true });
  const java = await smallJvm(dir, '1536m');
  const port = options.port ?? (await freePort());
  const args = [
    ...java.flags,
    ...OPEN_JAVA_PACKAGES,
    '--add-opens=java.base/java.util.regex=ALL-UNNAMED',
    `-Dtest.dir=${dir}`,
    HIVE_LOGGING,
    ...javaOpts,
    ...['-cp', [...(extraConfDir ? [extraConfDir] : []), ...classPath].join(delimiter)],
    'org.apache.hive.service.server.HiveServer2',
    ...settingFlags('--hiveconf', { 'hive.server2.thrift.port': String(port), ...conf }),
  ];
  const command = () => ({ file: java.file, args, env: { LC_ALL: 'C.UTF-8' } });
  const server = await startServer({ dir, port, readyLine: /Service:HiveServer2 is started/, command });
  return Object.assign(server, { url: `jdbc:hive2://${LOOPBACK}:${port}/default` });
}

export async function hiveJars(): Promise<string[]> {
  return execFirst(await pomJars(readFileSync(join(FILES, 'pom.xml'), 'utf8')));
}

/** Class path order: hive-exec first, then by name, which puts log4j-1.2-api before reload4j. */
export function execFirst(jars: string[]): string[] {
  const isExec = (jar: string) => basename(jar).startsWith('hive-exec-');
  return [...jars.filter(isExec), ...jars.filter((jar) => !isExec(jar))];
}

/** Creating the schema is slow, so it is done once and copied. */
async function emptyMetastore(classPath: string[]): Promise<string> {
  const folder = await installOnce({
    folder: 'hive-4.0.1-metastore',
    title: 'an empty Hive metastore',
    proof: 'metastore_db',
    async fetch(target, scratch) {
      const { file, flags } = await smallJvm(scratch, '512m');
      const program = [join(FILES, 'InitSchema.java'), join(target, 'metastore_db')];
      await run(file, [...flags, '-cp', classPath.join(delimiter), ...program], {}, scratch);
    },
  });
  return join(folder, 'metastore_db');
}
