import { ByteStream } from './byte-stream';
import type { Channel } from './channel';
import { unlessAborted } from './deadline';
import { ANONYMOUS, type Endpoint } from './endpoint';
import { kerberosMechanism } from './kerberos';
import { MessageReader } from './message-reader';
import { lengthOf, negotiate, plainMechanism } from './sasl';
import { openSocket } from './socket';

/** Thrift over a plain or TLS socket: in frames after a SASL login, or bare with `auth=noSasl`. */
export async function openBinaryChannel(endpoint: Endpoint, signal: AbortSignal): Promise<Channel> {
  const stream = new ByteStream(await openSocket(endpoint, signal));
  try {
    // A KDC that does not answer is not interrupted by closing the socket.
    await unlessAborted(signal, logIn(stream, endpoint));
  } catch (error) {
    stream.destroy();
    throw error;
  }
  const exchange = endpoint.login.method === 'nosasl' ? exchangeBare : exchangeFramed;
  return {
    exchange: (request) =>
      exchange(stream, request).catch((error) => {
        stream.destroy();
        throw error;
      }),
    get isOpen(): boolean {
      return stream.isOpen;
    },
    destroy: (reason) => stream.destroy(reason),
  };
}

async function logIn(stream: ByteStream, { login, host }: Endpoint): Promise<void> {
  if (login.method === 'plain') await negotiate(stream, plainMechanism(login.user, login.password || ANONYMOUS));
  if (login.method === 'kerberos') await negotiate(stream, await kerberosMechanism(login.principal, host));
}

async function exchangeBare(stream: ByteStream, request: Buffer): Promise<Buffer> {
  stream.write(request);
  const reader = new MessageReader();
  for (;;) {
    const reply = reader.push(await stream.readSome());
    if (reply) return reply;
  }
}

async function exchangeFramed(stream: ByteStream, request: Buffer): Promise<Buffer> {
  stream.write(lengthOf(request), request);
  const reader = new MessageReader();
  for (;;) {
    for (let left = (await stream.read(4)).readUInt32BE(); left > 0; ) {
      const piece = await stream.readSome(left);
      left -= piece.length;
      const reply = reader.push(piece);
      if (reply) return reply;
    }
  }
}
