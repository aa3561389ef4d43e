import { readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { freePort, LOOPBACK } from '../../../local/ports';
import { settingFlags } from '../../../local/spark-command';
import { execFirst, HIVE_LOGGING } from './hive';
import { java8, smallJvm } from './java';
import { pomJars } from './maven';
import { run, systemProgram } from './system-packages';
import { serverFolder, startServer, type TestServer } from './test-server';

const FILES = join(__dirname, 'old-hive');
const RELEASES = { '3.1': { hive: '3.1.3', hadoop: '3.1.1' }, '2.3': { hive: '2.3.9', hadoop: '2.10.2' } };

/** HiveServer2 on local MapReduce, with ACID tables and real locks. It listens on every interface, so it is isolated. */
export async function startOldHive(version: keyof typeof RELEASES): Promise<TestServer & { url: string }> {
  const { hive, hadoop } = RELEASES[version];
  const pom = readFileSync(join(FILES, 'pom.xml'), 'utf8').replace('@HIVE@', hive).replace('@HADOOP@', hadoop);
  const [java, jars, ip] = await Promise.all([java8(), pomJars(pom), systemProgram('ip', ['iproute2'])]);
  const dir = serverFolder('hive');
  const port = await freePort();
  const usable = execFirst(jars).filter((jar) => !/slf4j-(log4j12|reload4j)/.test(jar));
  // The second folder supplies only the logging's configuration.
  const classPath = [dir, join(FILES, 'conf'), join(__dirname, 'hive', 'conf'), ...usable].join(delimiter);
  await run(join(dirname(java), 'javac'), ['-proc:none', '-cp', classPath, '-d', dir, join(FILES, 'Server.java')]);
  const args = [
    ...[join(__dirname, 'isolate.js'), ip, String(port), java],
    ...(await smallJvm(dir, '1536m')).flags,
    ...[`-Dtest.dir=${dir}`, HIVE_LOGGING, '-cp', classPath, 'Server'],
    ...settingFlags('--hiveconf', { 'hive.server2.thrift.port': String(port) }),
  ];
  const command = () => ({ file: process.execPath, args, env: { LC_ALL: 'C.UTF-8' } });
  const server = await startServer({ dir, port, readyLine: /Starting ThriftBinaryCLIService on port/, command });
  return Object.assign(server, { url: `jdbc:hive2://${LOOPBACK}:${port}/default` });
}
