import { dayOf } from '../../model/calendar/hours';
import type { Day } from '../../model/calendar/types';
import { asRecord } from '../../model/dialect';
import { BackfillError } from '../../model/errors';
import { DEFAULTS } from '../../model/input/defaults';
import { asStrings, rangeOf } from '../../model/input/job';
import type { CompactInput } from '../../model/input/schema';
import { sizeBytes } from '../../model/input/units';
import { within } from '../../model/payload';
import { fitTables } from '../../model/record/fit';
import type { TableRecord } from '../../model/record/types';
import type { CompactionTask } from '../../model/tasks/compaction';
import { BATCH_LIMITS, planBatches } from '../../planning/compaction/batches';
import { compactsItself, planTable } from '../../planning/compaction/policy';
import { widen } from '../../planning/partitions/date-values';
import { CommitterChooser } from '../../warehouse/commits/chooser';
import { committerForSwap } from '../../warehouse/commits/for-compaction';
import { findLeftovers, type Leftover } from '../../warehouse/compaction/leftovers';
import { detectEngine } from '../../warehouse/engines/detect';
import { countTable } from '../../warehouse/inspect/survey';
import { withSession } from '../../warehouse/with-session';
import type { Dependencies } from '../dependencies';
import { patiently } from '../outage';
import { supervised } from '../supervised';

/** One execution takes on no more than fits its payloads and history. It continues as new for the rest. */
const MOST_BATCHES = 200;
const BATCH_BYTES = 800_000;
const TABLE_BYTES = 700_000;

export interface PlannedBatch {
  partitions: string[];
  from: Day | null;
  to: Day | null;
}

export interface CompactionPlan {
  task: CompactionTask;
  warehouse: string;
  record: TableRecord;
  batches: PlannedBatch[];
  /** Partitions that are due but in no batch. */
  deferred: number;
  byOwnCommand: boolean;
  /** Staging tables of earlier compactions. */
  leftovers: Omit<Leftover, 'partitions'>[];
  warning?: string;
}

/** `after` names the last partition that earlier executions have dealt with. */
export function planCompactionActivity(
  dependencies: Dependencies,
  limits = { ...BATCH_LIMITS, batches: MOST_BATCHES },
): (input: CompactInput, after?: string) => Promise<CompactionPlan> {
  return (given, after) =>
    supervised(async (signal) => {
      const {
        warehouse: name,
        retries,
        outageTimeout,
        targetFileSize: size,
      } = { ...DEFAULTS, ...dependencies.defaults, ...given };
      const { warehouse, identity } = dependencies.warehouse(name);
      const targetFileSize = sizeBytes(size) ?? 0;
      const range = rangeOf(given);
      const patient = patiently(warehouse, outageTimeout, signal);

      return withSession(patient, { settings: asStrings(given.conf) }, async (session) => {
        const engine = await detectEngine(session);
        const { dialect } = engine;
        const { table, counted } = await countTable(engine, session, given.table, range, given);
        if (table.format === 'acid' && !dialect.acidTables) {
          throw new BackfillError(
            'unsafe-script',
            `${table.name} is a Hive ACID table. Compact it through Hive's own server.`,
          );
        }
        const byOwnCommand = compactsItself(table);
        const leftovers = byOwnCommand ? [] : await findLeftovers(engine, session, table.name, signal);
        const record = planTable(table, counted, { targetFileSize });
        const start = record.partitions.findIndex((partition) => partition.name === after) + 1;
        const planned = planBatches(record.partitions.slice(start), limits).map((partitions): PlannedBatch => {
          const dates = partitions.flatMap(({ date }) => date ?? []).sort();
          return {
            partitions: partitions.map((partition) => partition.name),
            from: dates[0] ?? null,
            to: dates.at(-1) ?? null,
          };
        });
        const batches = within(BATCH_BYTES, planned.slice(0, limits.batches));
        const swaps = !byOwnCommand && (batches.length > 0 || leftovers.some(({ state }) => state === 'swapping'));
        const chooser = new CommitterChooser(patient, session, !given.dryRun);
        const { settings = [], warning } =
          swaps && dialect.nativeWriter ? await committerForSwap(chooser, table, asStrings(given.conf)) : {};

        // A leftover may belong to any dates. A partition that starts before the range is at least a month long.
        const reachesOut = range && counted.some(({ date }) => date !== undefined && date < dayOf(range.from));
        const claimed =
          range && !leftovers.some(({ state }) => state !== 'conflict')
            ? widen(range, reachesOut ? 'year' : 'day')
            : null;
        return {
          task: {
            table: table.name,
            dialect,
            options: { warehouse: name, retries, outageTimeout },
            settings: { ...asRecord([...dialect.settings, ...settings]), ...asStrings(given.conf) },
            targetFileSize,
            claims: [{ table: table.name, location: table.location, range: claimed }],
          },
          warehouse: identity,
          record: fitTables([record], TABLE_BYTES)[0] ?? record,
          batches,
          deferred: planned.slice(batches.length).reduce((sum, { partitions }) => sum + partitions.length, 0),
          byOwnCommand,
          leftovers: leftovers.map(({ partitions, ...leftover }) => leftover),
          warning,
        };
      });
    });
}
