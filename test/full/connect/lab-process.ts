// Runs inside the lab's network namespace: starts its servers, then makes the connections that the test asks for.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../../local/ports';
import { createWarehouse } from '../../../warehouse/connect';
import type { WarehouseConfig } from '../../../warehouse/session';
import { diagnoseConnection } from '../../../warehouse/thrift/diagnose';
import { startFaultProxy } from '../../support/fault-proxy';
import { startHive } from '../../support/servers/hive';
import { startKdc } from '../../support/servers/kdc';
import { startSpark } from '../../support/servers/spark';
import type { TestServer } from '../../support/servers/test-server';
import { startZooKeeper } from '../../support/servers/zookeeper';
import { failureOf, until } from '../../warehouse/helpers';
import { makeCertificate, STORE_PASSWORD } from './certificate';
import { startDirectory } from './directory';

const servers: TestServer[] = [];
let directory: Awaited<ReturnType<typeof startDirectory>>;
let secured: TestServer;

async function kept<Server extends TestServer>(starting: Promise<Server>): Promise<Server> {
  const server = await starting;
  servers.push(server);
  return server;
}

async function withoutTicket<T>(action: () => Promise<T>): Promise<T> {
  const cache = process.env.KRB5CCNAME;
  process.env.KRB5CCNAME = `${cache}.missing`;
  return action().finally(() => Object.assign(process.env, { KRB5CCNAME: cache }));
}

/** With Kerberos on as well, Hive 4.0.1 offers PLAIN without loading it. This loads it in place of smart cards. */
function registerPlainSasl(dir: string): string {
  const file = join(dir, 'java.security');
  writeFileSync(file, 'security.provider.9=org.apache.hive.service.auth.PlainSaslServer$SaslPlainProvider\n');
  return `-Djava.security.properties=${file}`;
}

const commands = {
  /** Two Hives, which between them offer every transport and login and share a ZooKeeper namespace, and a Spark. */
  async start(password: string) {
    const [kdc, zooKeeper] = await Promise.all([kept(startKdc()), kept(startZooKeeper())]);
    Object.assign(process.env, kdc.env);
    directory = await startDirectory(password);
    const { caFile, store } = await makeCertificate(kdc.dir);
    const [securedHttp, bareHttp, sparkHttp] = [await freePort(), await freePort(), await freePort()];
    const common = (httpPort: number) => ({
      'hive.server2.transport.mode': 'all',
      'hive.server2.thrift.http.port': String(httpPort),
      'hive.server2.thrift.bind.host': 'localhost',
      'hive.server2.support.dynamic.service.discovery': 'true',
      'hive.zookeeper.quorum': zooKeeper.address,
      'hive.zookeeper.kerberos.enabled': 'false',
    });
    const securedConf = {
      ...kdc.hiveOptions.conf,
      ...common(securedHttp),
      'hive.server2.authentication': 'KERBEROS,LDAP',
      'hive.server2.authentication.ldap.url': directory.url,
      'hive.server2.use.SSL': 'true',
      'hive.server2.keystore.path': store,
      'hive.server2.keystore.password': STORE_PASSWORD,
      'hive.server2.thrift.http.path': 'gateway/hive',
      'hive.server2.xsrf.filter.enabled': 'true',
      'hadoop.proxyuser.alice.hosts': '*',
      'hadoop.proxyuser.alice.users': 'bob',
    };
    const bareConf = {
      ...common(bareHttp),
      'hive.server2.authentication': 'NOSASL',
      'hive.conf.restricted.list': 'hive.server2.close.session.on.disconnect',
      // Hive keeps one of these threads for itself.
      'hive.server2.async.exec.threads': '2',
      'hive.server2.async.exec.wait.queue.size': '1',
    };
    const sparkConf = { 'hive.server2.transport.mode': 'http', 'hive.server2.thrift.http.port': String(sparkHttp) };
    const javaOpts = [...(kdc.hiveOptions.javaOpts ?? []), registerPlainSasl(kdc.dir)];
    const [hive, bare] = await Promise.all([
      kept(startHive({ ...kdc.hiveOptions, conf: securedConf, javaOpts })),
      kept(startHive({ conf: bareConf })),
      kept(startSpark({ hiveconf: sparkConf, port: sparkHttp })),
    ]);
    secured = hive;
    const ports = { secured: hive.port, securedHttp, bare: bare.port, bareHttp, sparkHttp, zooKeeper: zooKeeper.port };
    return { ports, caFile, store };
  },

  /** Asks twice at once, which takes a second connection and so a second login. */
  async whoAmI(config: WarehouseConfig, sql = 'SELECT logged_in_user()') {
    const session = await createWarehouse(config).open();
    const [{ rows }] = await Promise.all([session.query(sql), session.serverInfo()]);
    return { user: rows[0]?.[0], port: session.handle.port, closed: await session.close() };
  },

  /** Opens several sessions at once, and then one more. */
  async failToOpen(config: WarehouseConfig) {
    const [warehouse, before] = [createWarehouse(config), directory.failedBinds()];
    await Promise.all([1, 2, 3].map(() => failureOf(warehouse.open())));
    const { code, message } = await failureOf(warehouse.open());
    return { code, message, failedBinds: directory.failedBinds() - before };
  },

  diagnose: (config: WarehouseConfig) => diagnoseConnection(config),
  diagnoseWithoutTicket: (config: WarehouseConfig) => withoutTicket(() => diagnoseConnection(config)),

  async overload(config: WarehouseConfig) {
    const session = await createWarehouse(config).open();
    const slow = "SELECT reflect('java.lang.Thread', 'sleep', 1000L)";
    const submitMany = async () => {
      for (let count = 0; count < 20; count++) await session.submit(slow);
    };
    const { kind, facts } = await failureOf(submitMany());
    await session.close();
    return { kind, facts };
  },

  async queryAcrossCut(config: WarehouseConfig, sql: string) {
    const proxy = await startFaultProxy(config.url);
    const session = await createWarehouse({ ...config, url: proxy.url }).open();
    const result = session.query(sql);
    await until(() => proxy.sent.includes('GetOperationStatus'));
    proxy.cut();
    const { rows } = await result;
    await session.close().finally(() => proxy.stop());
    return rows;
  },

  /** ZooKeeper goes on listing a killed server until its session there times out. */
  killSecured: () => secured.kill(),
};

export type Commands = typeof commands;

process.on('message', ({ name, args }) => {
  commands[name](...args).then(
    (result) => process.send?.({ result }),
    (error) => process.send?.({ error: error.message }),
  );
});
process.on('disconnect', () => Promise.all(servers.map((server) => server.stop())).finally(() => process.exit()));
