import { type Dialect, type Setting, shapingSettings } from '../../../model/dialect';
import { isAtLeast } from '../../../model/release';
import { type Session, StatementError } from '../../session';

const SUBSTITUTION = 'hive.variable.substitute';
/** Hive allows 100 for each task and 1,000 in all. A year of hours is 8,784. */
const DYNAMIC_PARTITIONS = 10_000;
const KEEP_SORT: Setting = {
  key: 'hive.remove.orderby.in.subquery',
  value: 'false',
  reason: 'the window guard wraps a query, which must keep its own SORT BY',
};

export async function hiveDialect(session: Session, version: string, server: Map<string, string>): Promise<Dialect> {
  const dialect: Dialect = {
    engine: 'hive',
    version,
    ...(!isAtLeast(version, '4.0') && { lacks: ['columnAliases'] }),
    settings: wantedSettings(server),
    lockedSettings: [],
    substitutionSetting: SUBSTITUTION,
    outlivesConnection: server.get('hive.server2.close.session.on.disconnect') === 'false',
    nativeWriter: false,
    privateDynamicStaging: true,
    acidTables: true,
    ...(server.get('hive.support.concurrency') === 'true' && { locksTables: true }),
    shaping: 'settings',
    columnAliases: 'cte',
    raise: 'decode',
    sharedSession: false,
    // Hive accepts them, but they share the session's state and its one Tez application.
    parallelStatements: false,
  };
  const keys = [...dialect.settings, ...shapingSettings(dialect, 0)].map(({ key }) => key);
  const lockedSettings = await findLocked(session, keys, server);
  return { ...dialect, lockedSettings, settings: dialect.settings.filter(({ key }) => !lockedSettings.includes(key)) };
}

function wantedSettings(server: Map<string, string>): Setting[] {
  const raised = (key: string): Setting => ({
    key,
    value: String(Math.max(Number(server.get(key)) || 0, DYNAMIC_PARTITIONS)),
    reason: 'a window may write many partitions',
  });
  return [
    { key: 'hive.exec.dynamic.partition', value: 'true', reason: 'rows choose their partition' },
    { key: 'hive.exec.dynamic.partition.mode', value: 'nonstrict', reason: 'at every partition level' },
    raised('hive.exec.max.dynamic.partitions'),
    raised('hive.exec.max.dynamic.partitions.pernode'),
    { key: 'hive.auto.convert.join', value: 'true', reason: 'automatic map joins' },
    { key: SUBSTITUTION, value: 'false', reason: 'variables are filled in before the SQL is sent' },
    ...(server.has(KEEP_SORT.key) ? [KEEP_SORT] : []),
  ];
}

/** One forbidden setting would keep a whole session from opening. Setting a key to its own value finds them. */
async function findLocked(session: Session, keys: string[], server: Map<string, string>): Promise<string[]> {
  const restricted = (server.get('hive.conf.restricted.list') ?? '').split(',').filter(Boolean);
  const hasWhitelist = server.get('hive.security.authorization.enabled') === 'true';
  const locked = keys.filter((key) => restricted.some((prefix) => key.startsWith(prefix.trim())));
  if (!hasWhitelist) return locked;
  for (const key of keys.filter((key) => server.has(key) && !locked.includes(key))) {
    await session.query(`SET ${key}=${server.get(key)}`).catch((error: unknown) => {
      if (!(error instanceof StatementError && error.message.includes('Cannot modify'))) throw error;
      locked.push(key);
    });
  }
  return locked;
}
