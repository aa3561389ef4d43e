import { freePort, LOOPBACK } from '../../../local/ports';
import { despiteTakenPorts } from '../../../local/spawn-server';
import { temporalBinary } from '../../../local/temporal-binary';
import { TEMPORAL_READY, temporalCommand } from '../../../local/temporal-command';
import { serverFolder, startServer, type TestServer } from './test-server';

/** Temporal's dev server, with its UI, on a database file. */
export async function startTemporal(): Promise<TestServer & { address: string; uiUrl: string }> {
  const binary = await temporalBinary({ onProgress: (line) => process.stderr.write(`${line}\n`) });
  const dir = serverFolder('temporal');
  return despiteTakenPorts(async () => {
    const [port, uiPort] = await Promise.all([freePort(), freePort()]);
    const command = () => temporalCommand({ binary, port, uiPort });
    const server = await startServer({ dir, port, readyLine: TEMPORAL_READY, command });
    return Object.assign(server, { address: `${LOOPBACK}:${port}`, uiUrl: `http://${LOOPBACK}:${uiPort}` });
  });
}
