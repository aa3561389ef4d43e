import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { Client } from 'pg';
import type { DatabaseConfig } from '../../exports/export-job';
import { freePort } from '../../local/ports';
import { endProcess, identify } from '../../local/processes';
import { mavenJars } from './servers/maven';
import { findProgram, run, systemProgram } from './servers/system-packages';
import { serverFolder, startServer } from './servers/test-server';

const USER = 'exporter';
/** Holds what a URL, a SQL literal or Spark's variable substitution could each get wrong. */
const PASSWORD = "s3cr@t/'%41\\${x}";
const DATABASE = 'reporting';
const NOBODY = 65534;
const POSTGRES_ROOT = '/usr/lib/postgresql';

export interface TestConnection {
  /** Rows as arrays. Values are text, but for MariaDB's small integers and floats. */
  query(sql: string, values?: unknown[]): Promise<unknown[][]>;
  close(): Promise<void>;
}

export interface TestDatabase {
  config: Required<Omit<DatabaseConfig, 'jdbcUrl'>>;
  /** Over a connection that lasts until `stop`. */
  query: TestConnection['query'];
  connect(): Promise<TestConnection>;
  stop(): Promise<void>;
}

/** JDBC drivers for both databases, for `ADD JAR` or `startSpark({ jars })`. */
export async function jdbcJars(): Promise<string[]> {
  const jars = await mavenJars(['org.postgresql:postgresql:42.7.4', 'org.mariadb.jdbc:mariadb-java-client:3.5.1']);
  return jars.filter((jar) => /(postgresql|mariadb-java-client)-[\d.]+\.jar$/.test(jar));
}

export async function startPostgres(): Promise<TestDatabase> {
  const bin = await postgresPrograms();
  const port = await freePort();
  // PostgreSQL refuses to run as root, and another user may be unable to enter the folder of the test run.
  const home = mkdtempSync(join(tmpdir(), 'postgres-data-'));
  const isRoot = process.getuid?.() === 0;
  if (isRoot) chownSync(home, NOBODY, NOBODY);
  const command = (program: string, ...args: string[]) =>
    isRoot
      ? {
          file: 'setpriv',
          args: [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups', join(bin, program), ...args],
        }
      : { file: join(bin, program), args };

  const data = join(home, 'data');
  writeFileSync(join(home, 'password'), PASSWORD, { mode: 0o644 });
  const login = ['--username', USER, '--pwfile', join(home, 'password'), '--auth', 'scram-sha-256'];
  const init = command('initdb', '-D', data, '--encoding', 'UTF8', '--no-locale', '--no-sync', ...login);
  await run(init.file, init.args, {}, home);
  // An odd zone, so that nothing passes only because everything is in UTC.
  const settings = [
    'listen_addresses=127.0.0.1',
    `port=${port}`,
    'unix_socket_directories=',
    'timezone=Asia/Kathmandu',
  ];
  const server = await startServer({
    dir: serverFolder('postgres'),
    port,
    readyLine: /ready to accept connections/,
    command: () => command('postgres', '-D', data, ...settings.flatMap((setting) => ['-c', setting])),
  });

  const connect = async (database = DATABASE): Promise<TestConnection> => {
    const types = { getTypeParser: () => (text: string) => text };
    const options = '-c TimeZone=UTC';
    const client = new Client({ host: '127.0.0.1', port, user: USER, password: PASSWORD, database, types, options });
    client.on('error', () => {});
    await client.connect();
    return {
      query: async (text, values) => (await client.query({ text, values, rowMode: 'array' })).rows,
      close: () => client.end(),
    };
  };
  const admin = await connect('postgres');
  await admin.query(`CREATE DATABASE ${DATABASE}`);
  await admin.close();
  return testDatabase(`postgres://127.0.0.1:${port}/${DATABASE}`, connect, async () => {
    // SIGKILL would leave its shared memory behind.
    const postmaster = identify(server.pid);
    if (postmaster) {
      process.kill(server.pid, 'SIGQUIT');
      await endProcess(postmaster);
    }
    await server.stop();
    rmSync(home, { recursive: true, force: true, maxRetries: 3 });
  });
}

/** Debian keeps them off the PATH, in a folder for each version. */
async function postgresPrograms(): Promise<string> {
  const newest = (): string | undefined =>
    (existsSync(POSTGRES_ROOT) ? readdirSync(POSTGRES_ROOT) : [])
      .filter((version) => existsSync(join(POSTGRES_ROOT, version, 'bin', 'initdb')))
      .sort((a, b) => Number(b) - Number(a))[0];
  const wasThere = findProgram('pg_ctlcluster') !== undefined;
  // This waits for another test's install, which may have unpacked only a part so far.
  const control = await systemProgram('pg_ctlcluster', ['postgresql']);
  // The package starts a cluster of its own, unless the machine's policy forbids that.
  if (!wasThere && newest()) await run(control, [newest()!, 'main', 'stop']).catch(() => {});
  const version = newest();
  if (!version) throw new Error('This test needs PostgreSQL. On Debian: apt-get install postgresql');
  return join(POSTGRES_ROOT, version, 'bin');
}

export async function startMariaDb(): Promise<TestDatabase> {
  // The core packages hold the programs, and no service.
  const mariadbd = await systemProgram('mariadbd', ['mariadb-server-core', 'mariadb-client-core']);
  await systemProgram('my_print_defaults', ['mariadb-client-core']);
  const dir = serverFolder('mariadb');
  const port = await freePort();
  const common = ['--no-defaults', `--datadir=${join(dir, 'data')}`, `--user=${userInfo().username}`];
  await run('mariadb-install-db', [...common, '--skip-test-db', '--skip-name-resolve']);
  const account = `'${USER}'@'127.0.0.1'`;
  const setup = [
    `CREATE DATABASE IF NOT EXISTS ${DATABASE} CHARACTER SET utf8mb4;`,
    `CREATE USER IF NOT EXISTS ${account} IDENTIFIED BY '${PASSWORD.replace(/['\\]/g, '$&$&')}';`,
    `GRANT ALL ON ${DATABASE}.* TO ${account};`,
  ];
  writeFileSync(join(dir, 'setup.sql'), setup.join('\n'));
  const args = [
    ...common,
    ...['--bind-address=127.0.0.1', `--port=${port}`, `--socket=${join(dir, 's')}`, '--skip-name-resolve'],
    // A lax mode and an odd zone, as old servers have: an export must not depend on either.
    ...['--sql-mode=', '--default-time-zone=+05:45', `--init-file=${join(dir, 'setup.sql')}`],
  ];
  const server = await startServer({
    dir,
    port,
    readyLine: /ready for connections/,
    command: () => ({ file: mariadbd, args }),
  });

  const connect = async (): Promise<TestConnection> => {
    const connection = await createConnection({
      ...{ host: '127.0.0.1', port, user: USER, password: PASSWORD, database: DATABASE },
      ...{ rowsAsArray: true, dateStrings: true, supportBigNumbers: true, bigNumberStrings: true },
    });
    await connection.query("SET time_zone = '+00:00'");
    return {
      query: async (sql, values) => (await connection.query(sql, values))[0] as unknown[][],
      close: async () => connection.destroy(),
    };
  };
  return testDatabase(`mariadb://127.0.0.1:${port}/${DATABASE}`, connect, server.stop);
}

async function testDatabase(
  url: string,
  connect: () => Promise<TestConnection>,
  stopServer: () => Promise<void>,
): Promise<TestDatabase> {
  const connection = await connect();
  return {
    config: { url, user: USER, password: PASSWORD },
    query: connection.query,
    connect,
    async stop() {
      await connection.close();
      await stopServer();
    },
  };
}
