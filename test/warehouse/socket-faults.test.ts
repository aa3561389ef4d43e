import '../support/preload';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createWarehouse } from '../../warehouse/connect';
import { type FaultProxy, startFaultProxy } from '../support/fault-proxy';
import { sparkUrl } from '../support/shared-servers';
import { ENDLESS, failureOf, sleeping, until } from './helpers';

const count = (proxy: FaultProxy, text: string) => proxy.sent.split(text).length - 1;

/** These tests mostly wait, so they run side by side, each behind a proxy of its own. */
function behindProxy(name: string, body: (proxy: FaultProxy) => Promise<void>, idleTimeoutMs?: number): void {
  test.concurrent(name, async () => {
    const proxy = await startFaultProxy(sparkUrl(), { idleTimeoutMs });
    await body(proxy).finally(() => proxy.stop());
  });
}

const open = (proxy: FaultProxy) => createWarehouse({ url: proxy.url }).open();

behindProxy(
  'neither a long statement nor a quiet session is idle to a proxy, and polling does not spin',
  async (proxy) => {
    const [busy, quiet] = [await open(proxy), await open(proxy)];
    await Promise.all([busy.query(sleeping(13_000)), sleep(13_000)]);
    expect(count(proxy, 'GetOperationStatus')).toBeLessThan(30);
    expect((await quiet.query('SELECT 1')).rows).toEqual([[1]]);
    await Promise.all([busy.close(), quiet.close()]);
  },
  12_000,
);

for (const keys of ['', ';auth=noSasl', ';transportMode=http', ';ssl=true']) {
  behindProxy(`a silent server is given up on: ${keys || 'SASL'}`, async (proxy) => {
    proxy.stall();
    const error = await failureOf(createWarehouse({ url: proxy.url + keys }).open());
    expect(error).toMatchObject({
      code: 'warehouse-unreachable',
      message: expect.stringMatching(/did not answer within 7 s/),
    });
  });
}

behindProxy('a dead server is named, and a live one after it is used', async (proxy) => {
  proxy.refuse();
  expect(await failureOf(open(proxy))).toMatchObject({
    code: 'warehouse-unreachable',
    message: expect.stringContaining(`127.0.0.1:${proxy.port}: it refused the connection. Check the host and port`),
  });
  const session = await createWarehouse({ url: sparkUrl().replace('//', `//127.0.0.1:${proxy.port},`) }).open();
  expect(sparkUrl()).toContain(`:${session.handle.port}/`);
  await session.close();
});

behindProxy('a silent host delays only the first session', async (proxy) => {
  proxy.stall();
  const warehouse = createWarehouse({ url: sparkUrl().replace('//', `//127.0.0.1:${proxy.port},`) });
  for (let round = 0; round < 2; round++) await (await warehouse.open()).close();
  expect(proxy.accepted).toBe(1);
});

behindProxy('opening can be aborted', async (proxy) => {
  proxy.stall();
  const abort = new AbortController();
  const opening = failureOf(createWarehouse({ url: proxy.url }).open({ signal: abort.signal }));
  await until(() => proxy.accepted === 1);
  abort.abort('enough');
  expect(await opening).toBe('enough');
});

behindProxy(
  'a cut connection loses its statement on Spark, and closing confirms that the session is gone',
  async (proxy) => {
    const session = await open(proxy);
    const waiting = failureOf(session.query(ENDLESS));
    await until(() => proxy.sent.includes('GetOperationStatus'));
    proxy.cut();
    expect(await waiting).toMatchObject({ kind: 'lost', facts: { beforeCommit: false } });
    expect(await session.close()).toBe(true);
    await until(() => proxy.open === 0);
  },
);

behindProxy('a statement whose reply is lost is not sent again', async (proxy) => {
  const session = await open(proxy);
  const sql = `SELECT '${randomUUID()}'`;
  proxy.cutAfter(sql);
  expect(await failureOf(session.query(sql))).toMatchObject({ kind: 'lost', facts: { beforeCommit: false } });
  expect(count(proxy, sql)).toBe(1);
  await session.close();
});

behindProxy('a lost page fails the query, and is not skipped', async (proxy) => {
  const session = await open(proxy);
  proxy.cutAfter('FetchResults');
  expect(await failureOf(session.query('SELECT 1'))).toMatchObject({ kind: 'lost' });
  expect(count(proxy, 'FetchResults')).toBe(1);
  await session.close();
});

behindProxy('closing admits it when the server cannot be asked', async (proxy) => {
  const session = await open(proxy);
  const operation = await session.submit(ENDLESS);
  proxy.refuse();
  proxy.cut();
  expect(await failureOf(operation.wait())).toMatchObject({ kind: 'lost', message: expect.stringMatching(/refused/) });
  expect(await session.close()).toBe(false);
});

behindProxy('an abort and a close get past a connection that has gone dead unnoticed', async (proxy) => {
  const session = await open(proxy);
  const operation = await session.submit(ENDLESS);
  proxy.strand();
  const abort = new AbortController();
  const waiting = failureOf(operation.wait({ signal: abort.signal }));
  abort.abort('enough');
  expect(await waiting).toBe('enough');
  expect((await failureOf(operation.wait())).message).toMatch(/cancelled/);
  expect(await session.close()).toBe(true);
});

behindProxy('a stall that passes costs nothing', async (proxy) => {
  const session = await open(proxy);
  proxy.stall();
  const result = session.query('SELECT 1');
  await sleep(8000);
  proxy.resume();
  expect((await result).rows).toEqual([[1]]);
  await session.close();
});

behindProxy('no password is sent in clear text when TLS was asked for', async (proxy) => {
  for (const keys of [';ssl=true', ';ssl=true;transportMode=http', ';ssl=true;auth=noSasl']) {
    await failureOf(createWarehouse({ url: proxy.url + keys, user: 'ann', password: 'hunter2!' }).open());
  }
  expect(proxy.accepted).toBe(3);
  expect(proxy.sent).not.toMatch(/hunter2|Basic/);
});

behindProxy('a handle cannot send the password to a host that the URL does not name', async (proxy) => {
  const warehouse = createWarehouse({ url: sparkUrl(), password: 'hunter2!' });
  const attached = await warehouse.attach({ host: '127.0.0.1', port: proxy.port, guid: '', secret: '' });
  expect(await attached.close()).toBe(false);
  expect(proxy.accepted).toBe(0);
});
