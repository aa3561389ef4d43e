import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { freePort, LOOPBACK } from '../../../local/ports';
import { hiveJars } from './hive';
import { smallJvm } from './java';
import { serverFolder, startServer, type TestServer } from './test-server';

/** The ZooKeeper that is among Hive's jars. */
export async function startZooKeeper(): Promise<TestServer & { address: string }> {
  const classPath = [join(__dirname, 'hive', 'conf'), ...(await hiveJars())].join(delimiter);
  const dir = serverFolder('zookeeper');
  const { file, flags } = await smallJvm(dir, '128m');
  const port = await freePort();
  const config = join(dir, 'zoo.cfg');
  writeFileSync(
    config,
    `dataDir=${dir}\nclientPortAddress=${LOOPBACK}\nclientPort=${port}\nadmin.enableServer=false\n`,
  );
  const args = [
    ...flags,
    `-Dlog4j.configurationFile=${join(__dirname, 'hive', 'conf', 'hive-log4j2.properties')}`,
    ...['-cp', classPath, 'org.apache.zookeeper.server.ZooKeeperServerMain', config],
  ];
  const server = await startServer({ dir, port, readyLine: /Using checkIntervalMs/, command: () => ({ file, args }) });
  return Object.assign(server, { address: `${LOOPBACK}:${port}` });
}
