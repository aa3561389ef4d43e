import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

export interface FaultProxy {
  /** The target, with the proxy's port in place of its own. */
  url: string;
  port: number;
  /** How many connections it has accepted, and how many are open now. */
  readonly accepted: number;
  readonly open: number;
  /** All that clients have sent, as Latin-1. */
  readonly sent: string;
  /** Resets every open connection. New ones are still accepted. */
  cut(): void;
  /** Passes on the next request that holds this text, then resets its connection in place of the reply. */
  cutAfter(text: string): void;
  /** Swallows all bytes on the open connections and tells neither end, as a dead link does. New ones work. */
  strand(): void;
  /** Holds back all bytes, on new connections too, until `resume`. */
  stall(): void;
  /** Passes on the request with which `sent` comes to match, then stalls, so that its sender gets no further. */
  stallAfter(pattern: RegExp): Promise<void>;
  resume(): void;
  /** Stops listening until `accept`. Open connections go on. */
  refuse(): void;
  accept(): Promise<void>;
  stop(): void;
}

interface Pair {
  client: Socket;
  server: Socket;
  fate?: 'cut at reply' | 'stranded';
}

/**
 * A TCP proxy on loopback that fails on demand. `target` is any text with `127.0.0.1:port` in it, such as a JDBC URL.
 * With `idleTimeoutMs` it resets a connection that has been silent for so long, as load balancers do.
 */
export async function startFaultProxy(target: string, options: { idleTimeoutMs?: number } = {}): Promise<FaultProxy> {
  const [address, targetPort] = /(?:127\.0\.0\.1|localhost):(\d+)/.exec(target) ?? [];
  if (!address) throw new Error('The fault proxy only stands in front of servers on loopback.');
  const pairs = new Set<Pair>();
  let [accepted, sent, stalled] = [0, '', false];
  let trigger: string | undefined;
  let onSent: (() => void) | undefined;

  const reset = (pair: Pair): void => {
    pairs.delete(pair);
    if (!pair.client.destroyed) pair.client.resetAndDestroy();
    pair.server.destroy();
  };
  const sockets = (): Socket[] => [...pairs].flatMap(({ client, server }) => [client, server]);

  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: '127.0.0.1', port: Number(targetPort), noDelay: true });
    const pair: Pair = { client, server };
    pairs.add(pair);
    accepted++;
    client.on('data', (bytes) => {
      if (pair.fate === 'stranded') return;
      sent += bytes.toString('latin1');
      server.write(bytes);
      onSent?.();
      if (trigger !== undefined && bytes.includes(trigger)) [pair.fate, trigger] = ['cut at reply', undefined];
    });
    server.on('data', (bytes) => {
      if (pair.fate === 'cut at reply') reset(pair);
      else if (pair.fate !== 'stranded') client.write(bytes);
    });
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ] as const) {
      socket.on('error', () => {});
      socket.on('close', () => {
        if (pair.fate === 'stranded') return;
        pairs.delete(pair);
        other.destroySoon();
      });
      if (stalled) socket.pause();
    }
    if (options.idleTimeoutMs) client.setTimeout(options.idleTimeoutMs, () => reset(pair));
  });
  const listen = async (port: number): Promise<void> => {
    await once(listener.listen(port, '127.0.0.1'), 'listening');
  };
  await listen(0);
  const { port } = listener.address() as AddressInfo;

  const cut = (): void => [...pairs].forEach(reset);
  const stall = (): void => {
    stalled = true;
    for (const socket of sockets()) socket.pause();
  };
  return {
    url: target.replace(address, `127.0.0.1:${port}`),
    port,
    get accepted() {
      return accepted;
    },
    get open() {
      return pairs.size;
    },
    get sent() {
      return sent;
    },
    cut,
    cutAfter(text) {
      trigger = text;
    },
    strand() {
      for (const pair of pairs) pair.fate = 'stranded';
    },
    stall,
    stallAfter: (pattern) =>
      new Promise((resolve) => {
        onSent = () => {
          if (!pattern.test(sent)) return;
          onSent = undefined;
          stall();
          resolve();
        };
      }),
    resume() {
      stalled = false;
      for (const socket of sockets()) socket.resume();
    },
    refuse: () => void listener.close(),
    accept: () => listen(port),
    stop() {
      listener.close();
      cut();
    },
  };
}
