import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** Sleeps in one task, for as long as a test could want, unless it is cancelled. */
export const ENDLESS = "SELECT reflect('java.lang.Thread', 'sleep', 120000L + id) FROM range(0, 1, 1, 1)";

export const sleeping = (ms: number) =>
  `SELECT reflect('java.lang.Thread', 'sleep', ${ms}L + id) FROM range(0, 1, 1, 1)`;

/** What a promise rejects with. Fails if it resolves. */
export function failureOf(promise: Promise<unknown>) {
  return promise.then(
    () => Promise.reject(new Error('It succeeded.')),
    (error) => error,
  );
}

export async function until(isDone: () => boolean): Promise<void> {
  while (!isDone()) await sleep(20);
}

/** Listens on loopback. `stop` also ends the server's connections. */
export async function listen(server: Server): Promise<{ port: number; stop(): void }> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = (): void => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { port: (server.address() as AddressInfo).port, stop };
}
