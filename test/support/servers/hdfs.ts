import { mkdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { freePort, LOOPBACK } from '../../../local/ports';
import { smallJvm } from './java';
import { pomJars } from './maven';
import { serverFolder, startServer, type TestServer } from './test-server';

const FILES = join(__dirname, 'hdfs');

/** HDFS 3.4.1. `url` is WebHDFS (`http://host:port`), and `fsUrl` the file system (`hdfs://host:port`). */
export async function startHdfs(): Promise<TestServer & { url: string; fsUrl: string }> {
  const jars = await pomJars(readFileSync(join(FILES, 'pom.xml'), 'utf8'));
  const dir = serverFolder('hdfs');
  // The jars hold no web UI, but the HTTP servers insist on these folders.
  for (const app of ['hdfs', 'datanode', 'static']) mkdirSync(join(dir, 'cp', 'webapps', app), { recursive: true });
  const { file, flags } = await smallJvm(dir, '512m');
  const [port, rpcPort] = await Promise.all([freePort(), freePort()]);
  const args = [
    ...flags,
    '--add-opens=java.base/java.lang=ALL-UNNAMED',
    ...['-cp', [join(dir, 'cp'), ...jars].join(delimiter)],
    ...[join(FILES, 'Hdfs.java'), dir, String(port), String(rpcPort)],
  ];
  const server = await startServer({ dir, port, readyLine: /^READY$/m, command: () => ({ file, args }) });
  return Object.assign(server, { url: `http://${LOOPBACK}:${port}`, fsUrl: `hdfs://${LOOPBACK}:${rpcPort}` });
}

/** Stores a file. `url` is a WebHDFS CREATE request, which the NameNode sends on to a DataNode. */
export async function createHdfsFile(url: string, body: Buffer): Promise<void> {
  const redirect = await fetch(url, { method: 'PUT', redirect: 'manual' });
  const { status } = await fetch(redirect.headers.get('location') ?? '', { method: 'PUT', body });
  if (status !== 201) throw new Error(`HDFS answered ${status} to ${url}`);
}
