import type { Dialect, Setting } from '../../../model/dialect';
import {
  CONVERT_FORMAT,
  CONVERT_INSERTS,
  OVERWRITE_MODE,
  PARTITION_LIMIT,
  UNTYPED_PARTITION_VALUES,
} from '../../../model/dialect';
import { isAtLeast } from '../../../model/release';
import type { Session } from '../../session';
import { textRows, unlessRefused } from '../queries';
import { lackedByRelease } from './features';

const SUBSTITUTION = 'spark.sql.variable.substitute';
const HIVE_PARTITION_LIMIT = '1000';
const MAP_JOIN_THRESHOLD = 'spark.sql.autoBroadcastJoinThreshold';
const INTERRUPT_ON_CANCEL: Setting = {
  key: 'spark.sql.thriftServer.interruptOnCancel',
  value: 'true',
  reason: 'a cancel also stops the tasks that are running',
};

export function sparkDialect(version: string, server: Map<string, string>, lacks = lackedByRelease(version)): Dialect {
  const defaults = {
    [OVERWRITE_MODE]: 'static',
    [CONVERT_INSERTS]: String(isAtLeast(version, '3.0')),
    ...Object.fromEntries(Object.values(CONVERT_FORMAT).map((key) => [key, 'true'])),
  };
  return {
    engine: 'spark',
    version,
    ...(lacks.length > 0 && { lacks }),
    serverSettings: Object.fromEntries(
      Object.entries(defaults).map(([key, value]) => [key, server.get(key)?.toLowerCase() ?? value]),
    ),
    typedPartitionValues:
      isAtLeast(version, '3.4') && UNTYPED_PARTITION_VALUES.every((key) => server.get(key)?.toLowerCase() !== 'true'),
    settings: [
      { key: 'hive.exec.dynamic.partition', value: 'true', reason: 'rows choose their partition' },
      { key: 'hive.exec.dynamic.partition.mode', value: 'nonstrict', reason: 'at every partition level' },
      {
        key: OVERWRITE_MODE,
        value: 'dynamic',
        reason: 'an overwrite replaces only the partitions that it writes, not the whole table',
      },
      {
        key: MAP_JOIN_THRESHOLD,
        value: server.get(MAP_JOIN_THRESHOLD) ?? '10485760',
        reason: "automatic map joins, up to the server's own limit",
      },
      { key: 'spark.sql.adaptive.enabled', value: 'true', reason: 'plans adapt to the size of each window' },
      { key: SUBSTITUTION, value: 'false', reason: 'the server would turn an unknown variable into empty text' },
      // Spark 4 does so by default.
      ...(isAtLeast(version, '3.2') && !isAtLeast(version, '4.0') ? [INTERRUPT_ON_CANCEL] : []),
    ],
    lockedSettings: [],
    substitutionSetting: SUBSTITUTION,
    outlivesConnection: false,
    nativeWriter: true,
    privateDynamicStaging: isAtLeast(version, '3.1.1'),
    acidTables: false,
    shaping: isAtLeast(version, '3.2') ? 'rebalance' : 'buckets',
    columnAliases: 'subquery',
    raise: lacks.includes('raiseError') ? 'reflect' : 'raise_error',
    poolSetting: 'spark.sql.thriftserver.scheduler.pool',
    schedulerMode: server.get('spark.scheduler.mode')?.toUpperCase() === 'FAIR' ? 'FAIR' : 'FIFO',
    sharedSession: server.get('spark.sql.hive.thriftServer.singleSession')?.toLowerCase() === 'true',
    parallelStatements: true,
  };
}

/**
 * The URL or an init script may have raised the partition limit. Spark would then pass its own check, delete the
 * partitions of an external table, and fail on the limit that its Hive client still has.
 */
export async function withServersPartitionLimit(
  session: Session,
  dialect: Dialect,
  seen: Map<string, string>,
): Promise<Dialect> {
  const given = seen.get(PARTITION_LIMIT);
  if (given === undefined || dialect.sharedSession) return dialect;
  await unlessRefused(session.query(`RESET ${PARTITION_LIMIT}`));
  const [[, own = ''] = []] = await textRows(session, `SET ${PARTITION_LIMIT}`);
  const value = /^\d+$/.test(own) ? own : HIVE_PARTITION_LIMIT;
  if (value === given) return dialect;
  const reason = "a higher limit than the server's own can make Spark delete partitions and then fail";
  return { ...dialect, settings: [...dialect.settings, { key: PARTITION_LIMIT, value, reason }] };
}
