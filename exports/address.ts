import { BackfillError } from '../model/errors';
import { quoteString } from '../script/sql/quote';
import { percentDecode } from '../warehouse/percent-decode';
import type { DatabaseConfig } from './export-job';

export interface Address {
  family: 'postgres' | 'mysql';
  /** With the login in it, as the Node drivers take it. */
  url: URL;
  user: string;
  password: string;
  /** Host, port and database, for messages. */
  place: string;
}

const FAMILIES: Record<string, Address['family']> = {
  'postgres:': 'postgres',
  'postgresql:': 'postgres',
  'mysql:': 'mysql',
  'mariadb:': 'mysql',
};

export function parseAddress(config: DatabaseConfig): Address {
  const url = URL.canParse(config.url) ? new URL(config.url) : undefined;
  const family = url && FAMILIES[url.protocol];
  if (!url || !family || !url.hostname || url.pathname.length < 2) {
    // The URL is not quoted: where it cannot be parsed, its password cannot be found and hidden.
    throw new BackfillError(
      'invalid-config',
      "A database's url must read postgres://host:port/database, or the same with mysql:// or mariadb://. Percent-encode a password in it, or give it as password.",
    );
  }
  const user = config.user ?? url.searchParams.get('user') ?? percentDecode(url.username);
  const password = config.password ?? url.searchParams.get('password') ?? percentDecode(url.password);
  url.searchParams.delete('user');
  url.searchParams.delete('password');
  url.username = encodeURIComponent(user);
  url.password = encodeURIComponent(password);
  return { family, url, user, password, place: url.host + url.pathname };
}

/** How Spark reaches the database, and the driver classes that could serve it, likeliest first. */
export function jdbcAddress(config: DatabaseConfig): { url: string; drivers: string[] } {
  const { family, url, place } = parseAddress(config);
  if (config.jdbcUrl === undefined && [...url.searchParams.keys()].some((key) => key.startsWith('ssl'))) {
    throw new BackfillError(
      'invalid-config',
      `The url of ${place} has TLS options, which JDBC spells differently, so the Spark route could connect without them. Set the database's jdbcUrl.`,
    );
  }
  if (family === 'postgres') {
    return {
      url: config.jdbcUrl ?? `jdbc:postgresql://${place}?reWriteBatchedInserts=true`,
      drivers: ['org.postgresql.Driver'],
    };
  }
  // Spark quotes names properly only for `jdbc:mysql:`, which MariaDB's driver takes only when told to.
  const given = config.jdbcUrl ?? `jdbc:mysql://${place}?rewriteBatchedStatements=true&characterEncoding=UTF-8`;
  const drivers = ['com.mysql.cj.jdbc.Driver', 'org.mariadb.jdbc.Driver'];
  return {
    url: `${given.replace(/^jdbc:mariadb:/, 'jdbc:mysql:')}${given.includes('?') ? '&' : '?'}permitMysqlScheme=true`,
    drivers: url.protocol === 'mariadb:' ? drivers.reverse() : drivers,
  };
}

/** Servers and drivers may echo what they were sent, so the password is hidden in each spelling that we send. */
export function withoutPassword(error: unknown, config: DatabaseConfig): unknown {
  if (!(error instanceof Error) || (error instanceof BackfillError && error.code === 'invalid-config')) return error;
  const inJdbcUrl = [...(config.jdbcUrl ?? '').matchAll(/password=([^&;]+)/gi)].map((match) => match[1] ?? '');
  const spellings = [parseAddress(config).password, ...inJdbcUrl]
    .filter(Boolean)
    .flatMap((password) => [quoteString(password).slice(1, -1), encodeURIComponent(password), password]);
  for (const spelling of spellings) {
    if (error.message.includes(spelling)) error.message = error.message.replaceAll(spelling, '***');
    if (error.stack?.includes(spelling)) error.stack = error.stack.replaceAll(spelling, '***');
  }
  return error;
}
