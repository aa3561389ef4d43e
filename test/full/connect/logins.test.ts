import { type Lab, startLab } from './lab';

const PASSWORD = 'pa55;w#rd';
const KERBEROS = ';principal=hive/_HOST@EXAMPLE.TEST';
const HTTP = ';transportMode=http';
const GATEWAY = `${HTTP};httpPath=gateway/hive`;
const DISCOVERY = ';serviceDiscoveryMode=zooKeeper';

let lab: Lab;
let ports: Record<string, number>;
let caFile: string;
let store: string;

beforeAll(async () => {
  lab = await startLab();
  ({ ports, caFile, store } = await lab.call('start', PASSWORD));
}, 900_000);
afterAll(() => lab?.stop());

const at = (server: string, keys = '') => `jdbc:hive2://localhost:${ports[server]}/default${keys}`;
const ann = { user: 'ann', password: PASSWORD };

describe.each([
  ['binary', 'secured', ';ssl=true'],
  ['HTTP', 'securedHttp', `;ssl=true${GATEWAY}`],
])('Hive over %s with TLS', (_, server, keys) => {
  test('takes an LDAP password, from the flags or the URL', async () => {
    expect(await lab.call('whoAmI', { url: at(server, keys), caFile, ...ann })).toMatchObject({
      user: 'ann',
      closed: true,
    });
    const url = at(server, `${keys};user=bea;password=${encodeURIComponent(PASSWORD)};sslTrustStore=${caFile}`);
    expect(await lab.call('whoAmI', { url })).toMatchObject({ user: 'bea' });
  });

  test('is sent a wrong password once, though it is listed twice', async () => {
    const url = at(server, keys).replace('//', `//localhost:${ports[server]},`);
    const failure = await lab.call('failToOpen', { url, caFile, user: 'ann', password: 'hunter2!' });
    expect(failure).toMatchObject({
      code: 'login-failed',
      failedBinds: 1,
      message: expect.stringMatching(/Check the user/),
    });
  });

  test('takes a Kerberos ticket, and a proxy user where that is allowed', async () => {
    const as = (more: string) => ({ url: at(server, keys + KERBEROS + more), caFile });
    expect(await lab.call('whoAmI', as(''))).toMatchObject({ user: 'alice', closed: true });
    expect(await lab.call('whoAmI', as(';hive.server2.proxy.user=bob'))).toMatchObject({ user: 'bob' });
    expect(await lab.call('failToOpen', as(';hive.server2.proxy.user=eve'))).toMatchObject({ code: 'login-failed' });
  });

  test('without a ticket, the advice is kinit', async () => {
    const checks = await lab.call('diagnoseWithoutTicket', { url: at(server, keys + KERBEROS), caFile });
    expect(checks.at(-1)).toMatchObject({ link: 'login', ok: false, remedy: expect.stringMatching(/kinit/) });
  });

  test('is not trusted without its authority, nor under another name', async () => {
    expect((await lab.call('failToOpen', { url: at(server, keys), ...ann })).message).toMatch(/not trusted.*--ca-file/);
    const url = at(server, keys).replace('localhost', '127.0.0.1');
    expect((await lab.call('failToOpen', { url, caFile, ...ann })).message).toMatch(/name that is on the server's/);
  });
});

test('a Java trust store is refused with the command that converts it', async () => {
  const failure = await lab.call('failToOpen', { url: at('secured', `;ssl=true;sslTrustStore=${store}`) });
  expect(failure).toMatchObject({ code: 'invalid-input', message: expect.stringMatching(/keytool -list -rfc/) });
});

test('Hive without SASL, which also forbids our setting to outlive a connection', async () => {
  expect(await lab.call('whoAmI', { url: at('bare', ';auth=noSasl'), user: 'ann' })).toMatchObject({ user: 'ann' });
  expect(await lab.call('whoAmI', { url: at('bareHttp', HTTP), user: 'ann' })).toMatchObject({ user: 'ann' });
});

test('Spark over HTTP, where a statement outlives its connection', async () => {
  const sql = "SELECT reflect('java.lang.Thread', 'sleep', 1500L), 7";
  expect(await lab.call('queryAcrossCut', { url: at('sparkHttp', HTTP) }, sql)).toEqual([['null', 7]]);
});

test.each([
  ['secured', '', 'TLS', /Add ;ssl=true/],
  ['securedHttp', GATEWAY, 'TLS', /Add ;ssl=true/],
  ['bare', '', 'transport', /Add ;auth=noSasl/],
  ['bare', HTTP, 'transport', /Add ;auth=noSasl/],
  ['bareHttp', '', 'transport', /Add ;transportMode=http/],
  ['bareHttp', `${HTTP};httpPath=wrong`, 'transport', /Check httpPath/],
  ['bareHttp', `${HTTP};ssl=true`, 'TLS', /remove ssl=true/],
  ['zooKeeper', `${DISCOVERY};zooKeeperNamespace=wrong`, 'discovery', /Check zooKeeperNamespace/],
  ['bareHttp', DISCOVERY, 'discovery', /hosts are ZooKeeper's/],
])('the diagnosis of %s with "%s" blames %s', async (server, keys, link, remedy) => {
  const checks = await lab.call('diagnose', { url: at(server, keys) });
  expect(checks.at(-1)).toMatchObject({ link, ok: false, remedy: expect.stringMatching(remedy) });
});

test('a full background pool is an overload, with nothing started', async () => {
  const failure = await lab.call('overload', { url: at('bare', ';auth=noSasl') });
  expect(failure).toMatchObject({ kind: 'overloaded', facts: { beforeCommit: true } });
});

test("ZooKeeper gives each server's own TLS and login, and a dead node or server is passed over", async () => {
  const url = at('zooKeeper', DISCOVERY).replace('//', `//127.0.0.1:${ports.sparkHttp},`);
  // Only the secured server can be reached with a CA file, and only the other without one.
  expect(await lab.call('whoAmI', { url, caFile })).toMatchObject({ user: 'alice', port: ports.secured });
  expect(await lab.call('whoAmI', { url, caFile, ...ann })).toMatchObject({ user: 'ann', port: ports.secured });

  await lab.call('killSecured');
  const checks = await lab.call('diagnose', { url });
  expect(checks.find(({ link }) => link === 'socket')?.detail).toContain(`${ports.secured}: it refused`);
  for (let round = 0; round < 6; round++) expect(await lab.call('whoAmI', { url })).toMatchObject({ port: ports.bare });
});
