import { ByteStream } from './byte-stream';
import { LinkError } from './channel';
import { unlessAborted, withDeadline } from './deadline';
import { dial } from './dial';
import { ANONYMOUS, type Endpoint } from './endpoint';
import { startMessage } from './sasl';
import { openSocket } from './socket';
import { USE_NOSASL, USE_TLS, wrongTransport } from './wrong-transport';

const PROBE_MS = 2000;

/** Connects, with the TLS handshake where it is asked for, and hangs up. */
export async function touch(endpoint: Pick<Endpoint, 'host' | 'port' | 'tls'>, limitMs: number): Promise<void> {
  (await withDeadline(limitMs, undefined, (signal) => openSocket(endpoint, signal))).destroy();
}

/** Finds out how a server that hung up or said nothing wants to be spoken to. No probe carries credentials. */
export async function probeTransport(endpoint: Endpoint, failure: LinkError): Promise<LinkError> {
  const usesSasl = !endpoint.http && endpoint.login.method !== 'nosasl';
  const usesBare = !endpoint.http && endpoint.login.method === 'nosasl';
  const findings = await Promise.all([
    endpoint.tls ? undefined : probeTls(endpoint),
    usesBare ? undefined : probeBare(endpoint),
    usesSasl ? undefined : probeSasl(endpoint),
  ]);
  const remedy = "Check that the port is the Thrift server's, and see its log.";
  return findings.find(Boolean) ?? new LinkError('transport', failure.message, remedy);
}

async function probeTls({ host, port }: Endpoint): Promise<LinkError | undefined> {
  const speaksTls = await touch({ host, port, tls: {} }, PROBE_MS).then(
    () => true,
    (error: Error) => /certificate/i.test(error.message),
  );
  return speaksTls ? new LinkError('tls', 'it expects TLS', USE_TLS) : undefined;
}

async function probeBare({ host, port, tls, http }: Endpoint): Promise<LinkError | undefined> {
  try {
    (await dial({ host, port, tls, login: { method: 'nosasl', user: ANONYMOUS } }, undefined, PROBE_MS)).destroy();
  } catch {
    return undefined;
  }
  const remedy = http ? `${USE_NOSASL} Remove transportMode=http.` : USE_NOSASL;
  return new LinkError('transport', 'it speaks binary Thrift without SASL', remedy);
}

/** A SASL server turns down a mechanism that it does not know, in its own words. */
function probeSasl(endpoint: Endpoint): Promise<LinkError | undefined> {
  return withDeadline(PROBE_MS, undefined, async (signal) => {
    const stream = new ByteStream(await openSocket(endpoint, signal));
    try {
      stream.write(startMessage('PROBE'));
      return wrongTransport(await unlessAborted(signal, stream.read(5)));
    } finally {
      stream.destroy();
    }
  }).catch(() => undefined);
}
