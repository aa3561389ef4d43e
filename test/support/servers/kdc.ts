import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, LOOPBACK } from '../../../local/ports';
import type { HiveOptions } from './hive';
import { run, systemProgram } from './system-packages';
import { serverFolder, startServer, type TestServer } from './test-server';

const PACKAGES = ['krb5-kdc', 'krb5-admin-server', 'krb5-user'];
const REALM = 'EXAMPLE.TEST';
const SERVICE = `hive/localhost@${REALM}`;
const USER = `alice@${REALM}`;

export interface Kdc extends TestServer {
  servicePrincipal: string;
  userPrincipal: string;
  /** KRB5_CONFIG and KRB5CCNAME for a client. The ticket cache holds the user's ticket. */
  env: Record<string, string>;
  /** Makes `startHive` accept only this realm's tickets. */
  hiveOptions: HiveOptions;
}

/** A throw-away Kerberos realm with one service and one user. */
export async function startKdc(): Promise<Kdc> {
  const program = (name: string) => systemProgram(name, PACKAGES);
  const file = await program('krb5kdc');
  const dir = serverFolder('kdc');
  const port = await freePort();
  const config = join(dir, 'krb5.conf');
  const [serviceKeytab, userKeytab] = [join(dir, 'hive.keytab'), join(dir, 'alice.keytab')];
  writeFileSync(config, realmConfig(dir, port));

  const kdcEnv = { KRB5_CONFIG: config, KRB5_KDC_PROFILE: config };
  await run(await program('kdb5_util'), ['create', '-s', '-P', 'test-only'], kdcEnv);
  const kadmin = await program('kadmin.local');
  for (const [principal, keytab] of Object.entries({ [SERVICE]: serviceKeytab, [USER]: userKeytab })) {
    await run(kadmin, ['-p', 'admin', 'addprinc', '-randkey', principal], kdcEnv);
    await run(kadmin, ['-p', 'admin', 'ktadd', '-k', keytab, principal], kdcEnv);
  }
  const command = () => ({ file, args: ['-n'], env: kdcEnv });
  const server = await startServer({ dir, port, readyLine: /commencing operation/, command });

  const env = { KRB5_CONFIG: config, KRB5CCNAME: `FILE:${join(dir, 'tickets')}` };
  await run(await program('kinit'), ['-k', '-t', userKeytab, USER], env);
  const hiveOptions = {
    extraConfDir: join(__dirname, 'kerberos'),
    javaOpts: [`-Djava.security.krb5.conf=${config}`],
    conf: {
      'hive.server2.authentication': 'KERBEROS',
      'hive.server2.authentication.kerberos.principal': SERVICE,
      'hive.server2.authentication.kerberos.keytab': serviceKeytab,
    },
  };
  return Object.assign(server, { servicePrincipal: SERVICE, userPrincipal: USER, env, hiveOptions });
}

function realmConfig(dir: string, port: number): string {
  return `[libdefaults]
  default_realm = ${REALM}
  dns_lookup_kdc = false
  dns_lookup_realm = false
  dns_canonicalize_hostname = false
  qualify_shortname = ""
  rdns = false
  udp_preference_limit = 1
[realms]
  ${REALM} = {
    kdc = ${LOOPBACK}:${port}
    kdc_listen = ${LOOPBACK}:${port}
    kdc_tcp_listen = ${LOOPBACK}:${port}
    database_name = ${dir}/principal
    key_stash_file = ${dir}/stash
  }
[logging]
  default = STDERR
`;
}
