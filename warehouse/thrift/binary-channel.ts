import { ByteStream } from './byte-stream';
import type { Channel } from './channel';
import { onAbort } from './deadline';
import { ANONYMOUS, type Endpoint } from './endpoint';
import { MessageReader } from './message-reader';
import { lengthOf, negotiate, plainMechanism } from './sasl';
import { openSocket } from './socket';

/** Thrift over a plain or TLS socket: in frames after a SASL login, or bare with `auth=noSasl`. */
export async function openBinaryChannel(endpoint: Endpoint, signal: AbortSignal): Promise<Channel> {
  const { login } = endpoint;
  const stream = new ByteStream(await openSocket(endpoint, signal));
  if (login.method === 'plain') {
    try {
      const mechanism = plainMechanism(login.user, login.password || ANONYMOUS);
      await onAbort(signal, (reason) => stream.destroy(reason), negotiate(stream, mechanism));
    } catch (error) {
      stream.destroy();
      throw error;
    }
  }
  const exchange = login.method === 'nosasl' ? exchangeBare : exchangeFramed;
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
