import type { Feature } from '../../../model/dialect';
import { isAtLeast } from '../../../model/release';
import type { Session } from '../../session';
import { unlessRefused } from '../queries';

/** The Apache release that brought each feature, and statements that only a server with it accepts. */
const FEATURES: Record<Feature, { since: string; probe: string[] }> = {
  binaryFiles: {
    since: '3.0',
    probe: ['CREATE TEMPORARY VIEW backfill_probe USING binaryFile', 'DROP VIEW backfill_probe'],
  },
  columnAliases: { since: '3.3', probe: ['SELECT t.a FROM (VALUES 1) t(a) WHERE false'] },
  describeQuery: { since: '3.0', probe: ['DESCRIBE QUERY SELECT 1'] },
  hintColumns: { since: '3.0', probe: ['SELECT /*+ REPARTITION(1, id) */ id FROM range(0)'] },
  longHashes: { since: '3.0', probe: ['DESCRIBE QUERY SELECT bit_xor(xxhash64(map_entries(map(1, 1))))'] },
  raiseError: { since: '3.1', probe: ["SELECT raise_error('') FROM range(0)"] },
  resetKey: { since: '3.1', probe: ['RESET backfill.probe'] },
  unixMicros: { since: '3.1', probe: ['SELECT unix_micros(now()) FROM range(0)'] },
};
const ALL = Object.keys(FEATURES) as Feature[];

export function lackedByRelease(version: string): Feature[] {
  return ALL.filter((feature) => !isAtLeast(version, FEATURES[feature].since));
}

export async function probeLacks(session: Session): Promise<Feature[]> {
  const has = async (feature: Feature): Promise<boolean> => {
    for (const sql of FEATURES[feature].probe) if (!(await unlessRefused(session.query(sql)))) return false;
    return true;
  };
  const found = await Promise.all(ALL.map(has));
  return ALL.filter((_, index) => !found[index]);
}

/** A vendor's build, such as `2.4.0-cdh6.3.2`, may have more or less than its number says, so it is asked. */
export async function findLacks(session: Session, version: string): Promise<Feature[]> {
  return /^\d+\.\d+\.\d+$/.test(version) ? lackedByRelease(version) : probeLacks(session);
}
