// Servers that cannot be had for real: old releases, load balancers, and things that are not Thrift servers at all.
import { createServer as createHttpServer } from 'node:http';
import { createServer, type Server } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { thrift as hive } from 'hive-driver';
import { createWarehouse } from '../../warehouse/connect';
import { MessageReader } from '../../warehouse/thrift/message-reader';
import { readWebHdfs } from '../../warehouse/webhdfs';
import { failureOf, listen } from './helpers';

// hive-driver's own Thrift library is the other end here, so our encoding is checked against a second one.
const thrift = require('thrift');
const types = hive.TCLIService_types;
const id = { guid: Buffer.alloc(16), secret: Buffer.alloc(16) };
const ok = { statusCode: 0 };
const refused = (errorMessage: string) => ({ statusCode: 3, errorMessage });

const stops: (() => void)[] = [];
afterEach(() => {
  for (const stop of stops.splice(0)) stop();
});

async function serve(server: Server): Promise<number> {
  const { port, stop } = await listen(server);
  stops.push(stop);
  return port;
}

async function thriftServer(answers: Record<string, (request) => object | Promise<object>>): Promise<string> {
  const all = {
    OpenSession: () => ({ serverProtocolVersion: 9, sessionHandle: { sessionId: id } }),
    ExecuteStatement: () => ({ operationHandle: { operationId: id, operationType: 0, hasResultSet: false } }),
    CloseSession: () => ({}),
    ...answers,
  };
  const handlers = Object.entries(all).map(([name, answer]) => [
    name,
    async (request) => new types[`T${name}Resp`]({ status: ok, ...(await answer(request)) }),
  ]);
  const server = thrift.createServer(hive.TCLIService, Object.fromEntries(handlers)).on('error', () => {});
  return `jdbc:hive2://127.0.0.1:${await serve(server)}/;auth=noSasl`;
}

test('an old server is asked for ever older protocols', async () => {
  const asked: number[] = [];
  const url = await thriftServer({
    OpenSession({ client_protocol: version }) {
      asked.push(version);
      const status = version > 5 ? refused("Required field 'client_protocol' is unset!") : ok;
      return { status, serverProtocolVersion: 5, sessionHandle: { sessionId: id } };
    },
  });
  expect(await (await createWarehouse({ url }).open()).close()).toBe(true);
  expect(asked).toEqual([9, 7, 5]);
});

test('a server from before columnar results is refused, rather than read as empty', async () => {
  const url = await thriftServer({
    OpenSession: () => ({ serverProtocolVersion: 2, sessionHandle: { sessionId: id } }),
  });
  expect((await failureOf(createWarehouse({ url }).open())).message).toMatch(/protocol is too old/);
});

test('a server that answers polls at once is polled ever more slowly', async () => {
  let polls = 0;
  const endsAt = Date.now() + 1000;
  const url = await thriftServer({
    GetOperationStatus() {
      polls++;
      return { operationState: Date.now() < endsAt ? 1 : 2 };
    },
  });
  const session = await createWarehouse({ url }).open();
  await (await session.submit('SELECT 1')).wait();
  await session.close();
  expect(polls).toBeLessThan(50);
});

test('a second connection that a load balancer sends elsewhere does not lose the statement', async () => {
  let polls = 0;
  let releaseFirst = () => {};
  const url = await thriftServer({
    async GetOperationStatus() {
      const poll = ++polls;
      if (poll === 1) await new Promise<void>((resolve) => (releaseFirst = resolve));
      if (poll !== 2) return { operationState: 2 };
      releaseFirst();
      return { status: refused('Invalid OperationHandle: OperationHandle [opType=EXECUTE_STATEMENT]') };
    },
  });
  const session = await createWarehouse({ url }).open();
  const operations = [await session.submit('SELECT 1'), await session.submit('SELECT 2')];
  await Promise.all(operations.map((operation) => operation.wait()));
  await session.close();
  expect(polls).toBe(3);
});

test('a refused password is sent once, for all sessions, hosts and retries, and is not repeated in the error', async () => {
  let logins = 0;
  const refuser = () =>
    createServer((socket) =>
      socket.once('data', async () => {
        logins++;
        const text = Buffer.from('No such login: ann/hunter2!');
        // One byte at a time: a handshake may arrive in any pieces.
        for (const byte of [3, 0, 0, 0, text.length, ...text]) await nextTurn(socket.write(Buffer.of(byte)));
      }),
    );
  const url = `jdbc:hive2://127.0.0.1:${await serve(refuser())},127.0.0.1:${await serve(refuser())}`;
  const warehouse = createWarehouse({ url, user: 'ann', password: 'hunter2!' });
  const errors = await Promise.all([1, 2, 3, 4].map(() => failureOf(warehouse.open())));
  for (const error of [...errors, await failureOf(warehouse.open())]) {
    expect(error).toMatchObject({ code: 'login-failed', message: expect.stringContaining('No such login: ann/***.') });
  }
  expect(logins).toBe(1);
});

test('HTTP sends the headers and cookies of the URL, and keeps one value for each cookie of the server', async () => {
  const seen = [];
  const server = createHttpServer(({ url, headers }, response) => {
    seen.push({ url, ...headers });
    const emptyReply = Buffer.from('80010002000000000000000000', 'hex');
    response.setHeader('set-cookie', [`route=${seen.length}; Path=/; HttpOnly`, 'hive.server2.auth=x']).end(emptyReply);
  });
  const keys = 'transportMode=http;httpPath=a b/c;http.header.X-Team=data;http.cookie.mine=1;cookieAuth=false';
  const url = `jdbc:hive2://127.0.0.1:${await serve(server)}/;${keys}`;
  const error = await failureOf(createWarehouse({ url, user: 'ann', password: 'pw' }).open());
  expect(error.message).toMatch(/malformed/);
  expect(seen[1]).toMatchObject({
    url: '/a%20b/c',
    'x-team': 'data',
    cookie: 'mine=1; route=1',
    authorization: 'Basic YW5uOnB3',
  });
});

test.each([
  [200, /not Thrift/],
  [302, /HTTP 302\. Check httpPath/],
  [503, /HTTP 503/],
])('a web page with status %i is not taken for a warehouse', async (status, message) => {
  let requests = 0;
  const server = createHttpServer((_, response) =>
    response.writeHead(status, { location: `/${++requests}` }).end('<html>'),
  );
  const url = `jdbc:hive2://127.0.0.1:${await serve(server)}/;transportMode=http`;
  const error = await failureOf(createWarehouse({ url }).open());
  expect(error).toMatchObject({ code: 'warehouse-unreachable', message: expect.stringMatching(message) });
  expect(requests).toBe(1);
});

test('any bytes in place of an answer give a clear error, on every transport', async () => {
  let answer = Buffer.alloc(0);
  const port = await serve(createServer((socket) => socket.once('data', () => socket.end(answer))));
  const starts = ['', '80010002', '0500000000', '0200000001', '00000008'].map((hex) => Buffer.from(hex, 'hex'));
  const keys = ['', 'auth=noSasl', 'transportMode=http', 'ssl=true', 'serviceDiscoveryMode=zooKeeper'];
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...starts),
      fc.uint8Array(),
      fc.constantFrom(...keys),
      async (start, rest, key) => {
        answer = Buffer.concat([start, rest]);
        const error = await failureOf(createWarehouse({ url: `jdbc:hive2://127.0.0.1:${port}/;${key}` }).open());
        expect(error.code).toMatch(/^(warehouse-unreachable|login-failed)$/);
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});

test('a message is found whole, however it is split', () => {
  let message = Buffer.alloc(0);
  const transport = new thrift.TBufferedTransport(undefined, (bytes) => (message = bytes));
  const protocol = new thrift.TBinaryProtocol(transport);
  const nulls = Buffer.alloc(1);
  const columns = [
    { stringVal: { values: ['', 'é', 'x'.repeat(3000)], nulls } },
    { i64Val: { values: [1, 2, 3], nulls } },
  ];
  protocol.writeMessageBegin('FetchResults', 2, 1);
  new types.TFetchResultsResp({ status: ok, results: { startRowOffset: 0, rows: [], columns } }).write(protocol);
  transport.flush();

  for (const size of [1, 2, 3, 7, 1000, message.length]) {
    const reader = new MessageReader();
    const results = [];
    for (let at = 0; at < message.length; at += size) results.push(reader.push(message.subarray(at, at + size)));
    expect(results.pop()).toEqual(message);
    expect(results.filter(Boolean)).toEqual([]);
  }
});

test('WebHDFS keeps its token out of errors, and follows no redirect to anything else', async () => {
  const server = createHttpServer(({ url }, response) => {
    if (url?.includes('moved')) return response.writeHead(307, { location: '/login' }).end();
    response.writeHead(403).end(JSON.stringify({ RemoteException: { message: 'Token s3cr3t-token is expired' } }));
  });
  const root = `webhdfs://127.0.0.1:${await serve(server)}`;
  const { message } = await failureOf(readWebHdfs(`${root}/a.sql?delegation=s3cr3t-token`));
  expect(message).toContain(`Cannot read ${root}/a.sql: Token *** is expired.`);
  expect((await failureOf(readWebHdfs(`${root}/moved.sql`))).message).toMatch(/redirects away/);
});
