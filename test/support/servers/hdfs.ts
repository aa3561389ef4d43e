import { mkdirSync, readFileSync } from 'node:fs';
import { type IncomingMessage, request } from 'node:http';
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
  const { headers } = await put(url);
  const { statusCode } = await put(headers.location ?? '', body);
  if (statusCode !== 201) throw new Error(`HDFS answered ${statusCode} to ${url}`);
}

// Not fetch, which fails on the 100 Continue that a DataNode sends unasked.
function put(url: string, body?: Buffer): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    request(url, { method: 'PUT', agent: false }, (response) => resolve(response.resume()))
      .on('error', reject)
      .end(body);
  });
}
