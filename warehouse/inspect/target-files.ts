import { createHash } from 'node:crypto';
import type { DateRange } from '../../planning/calendar/types';
import { shiftRange, spanOfPartition } from '../../planning/partitions/date-values';
import { overlaps } from '../../planning/partitions/ranges';
import type { Target } from '../../planning/safety/plan';
import { WHOLE_TABLE } from '../../planning/sql/partition-names';
import type { Partition, PartitionFiles, TableFacts } from '../../planning/sql/tables';

const DIGEST_LENGTH = 8;

export type DatedPartition = Partition & { span?: DateRange };

/** The partitions that writes to this target, over these dates, can touch. */
export function partitionsOf(
  table: TableFacts,
  partitions: Partition[],
  { key, offset, constants }: Pick<Target, 'key' | 'offset' | 'constants'>,
  ranges: DateRange[],
): DatedPartition[] {
  if (table.partitionColumns.length === 0) return [WHOLE_TABLE];
  const dates = ranges.map((range) => shiftRange(range, offset));
  const sameValue = (stored: string | null | undefined, given: string): boolean =>
    stored === given || (stored !== null && Number(stored) === Number(given));
  return partitions
    .filter(({ values }) =>
      table.partitionColumns.every(
        ({ name }, index) => constants[name] === undefined || sameValue(values[index], constants[name]),
      ),
    )
    .map((partition) => ({ ...partition, span: key ? spanOfPartition(table, key, partition.values) : undefined }))
    .filter(
      ({ span }) => !key || dates.length === 0 || (span !== undefined && dates.some((range) => overlaps(range, span))),
    );
}

/** Equal before and after a run only if no file of the partition changed. */
export function digestOf({ name, listing }: PartitionFiles): string {
  return createHash('sha256').update(`${name}\n${listing}`).digest('base64url').slice(0, DIGEST_LENGTH);
}

export function digestsIn(baseline: string): Set<string> {
  return new Set(baseline.match(new RegExp(`.{${DIGEST_LENGTH}}`, 'g')));
}
