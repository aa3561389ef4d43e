import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { LinkError } from './channel';
import { unlessAborted } from './deadline';
import type { Endpoint } from './endpoint';

/** Connecting and logging in are quick even on a busy server, so this much silence means a dead one. */
export const DIAL_MS = 7000;
const KEEP_ALIVE_MS = 30_000;
const CHECK_ADDRESS = 'Check the host and port in the URL, and that the server is running.';

const SOCKET_PROBLEMS: Record<string, string> = {
  ECONNREFUSED: 'it refused the connection',
  ECONNRESET: 'the connection was reset',
  EPIPE: 'it closed the connection',
  ENOTFOUND: 'its name is not known',
  EAI_AGAIN: 'its name could not be looked up',
  EHOSTUNREACH: 'there is no route to it',
  ENETUNREACH: 'there is no route to it',
  ETIMEDOUT: 'the connection timed out',
};

/** Connects, and where TLS is asked for verifies the server before a single byte of ours is sent. */
export async function openSocket(
  { host, port, tls }: Pick<Endpoint, 'host' | 'port' | 'tls'>,
  signal: AbortSignal,
): Promise<Socket> {
  const socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
  await ready(socket, 'connect', signal, (error) => new LinkError('socket', describeSocketError(error), CHECK_ADDRESS));
  if (!tls) return socket;
  const { connect: secure } = require('node:tls') as typeof import('node:tls');
  // `rejectUnauthorized` is spelt out so that NODE_TLS_REJECT_UNAUTHORIZED cannot expose the password.
  const secured = secure({
    socket,
    host,
    servername: isIP(host) ? undefined : host,
    ca: tls.ca,
    rejectUnauthorized: true,
  });
  await ready(secured, 'secureConnect', signal, explainTlsError);
  return secured;
}

export function describeSocketError(error: NodeJS.ErrnoException): string {
  return SOCKET_PROBLEMS[error.code ?? ''] ?? (error.message.trim() || String(error.code));
}

async function ready(
  socket: Socket,
  event: string,
  signal: AbortSignal,
  explain: (error: Error) => Error,
): Promise<void> {
  // An error with no listener would end the process. Whoever reads the socket learns of it from there.
  socket.on('error', () => {});
  try {
    await unlessAborted(signal, once(socket, event));
  } catch (error) {
    socket.destroy();
    throw explain(error as Error);
  }
}

function explainTlsError(error: NodeJS.ErrnoException): LinkError {
  const code = error.code ?? '';
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return new LinkError('tls', error.message, "Use the name that is on the server's certificate in the URL.");
  }
  if (/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/.test(code)) {
    return new LinkError('tls', error.message, "Check this machine's clock, or have the certificate renewed.");
  }
  if (/CERT|SIGNATURE|ISSUER/.test(code)) {
    const remedy = 'Give the certificate of its authority, as a PEM file, with --ca-file.';
    return new LinkError('tls', `its certificate is not trusted (${error.message})`, remedy);
  }
  const cause = code.startsWith('ERR_SSL') ? code : describeSocketError(error);
  const remedy = 'If the server does not use TLS, remove ssl=true and the CA file.';
  return new LinkError('tls', `the TLS handshake failed (${cause})`, remedy);
}
