import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Backfill, createBackfill } from '../../index';
import { query } from '../support/query';
import { startHive } from '../support/servers/hive';
import { startSpark } from '../support/servers/spark';
import { startTemporal } from '../support/servers/temporal';

export const ENGINES = {
  spark: () => startSpark({ quick: true, slots: 24 }),
  iceberg: () => startSpark({ quick: true, slots: 24, lake: true }),
  hive: () => startHive(),
};
export type EngineName = keyof typeof ENGINES;

const SETTINGS = [
  'SET hive.exec.dynamic.partition.mode=nonstrict',
  'SET spark.sql.sources.partitionOverwriteMode=dynamic',
];

/** The servers of a fault run, and a way to them that no fault disturbs. */
export interface Stage {
  engine: EngineName;
  url: string;
  /** What a table's name starts with. */
  home: string;
  temporalAddress: string;
  /** Holds a folder for each table. */
  tablesFolder: string;
  /** Runs statements on a new session, and gives the rows of the last. */
  sql(...statements: string[]): Promise<unknown[][]>;
  temporal<Result>(ask: (backfill: Backfill) => Promise<Result>): Promise<Result>;
  killWarehouse(): Promise<void>;
  killTemporal(downMs: number): Promise<void>;
  stop(): Promise<void>;
}

export async function startStage(engine: EngineName = 'spark'): Promise<Stage> {
  const [warehouse, temporal] = await Promise.all([ENGINES[engine](), startTemporal()]);
  const [onWarehouse, onTemporal] = [gate(), gate()];
  if (engine === 'iceberg') await query(warehouse.url, 'CREATE NAMESPACE lake.chaos');
  if (engine === 'hive') await query(warehouse.url, 'CREATE TABLE one_row AS SELECT 1 AS one');
  return {
    engine,
    url: warehouse.url,
    home: engine === 'iceberg' ? 'lake.chaos.' : '',
    temporalAddress: temporal.address,
    tablesFolder: join(warehouse.dir, 'spark-warehouse'),
    sql: (...statements) => onWarehouse.use(() => query(warehouse.url, ...SETTINGS, ...statements)),
    temporal: (ask) =>
      onTemporal.use(() => {
        const backfill = createBackfill({ address: temporal.address });
        return ask(backfill).finally(() => backfill.close());
      }),
    killWarehouse: () => onWarehouse.shut(() => warehouse.restart()),
    killTemporal: (downMs) =>
      onTemporal.shut(async () => {
        await temporal.kill();
        await sleep(downMs);
        await temporal.restart();
      }),
    stop: async () => void (await Promise.all([warehouse.stop(), temporal.stop()])),
  };
}

type Turn = <Result>(work: () => Promise<Result>) => Promise<Result>;

/** Any number may `use` a server at once. `shut` waits for those before it, and holds up those after. */
function gate(): { use: Turn; shut: Turn } {
  let reopened: Promise<unknown> = Promise.resolve();
  let idle: Promise<unknown> = Promise.resolve();
  return {
    use(work) {
      const result = reopened.then(work);
      idle = Promise.allSettled([idle, result]);
      return result;
    },
    shut(work) {
      const result = idle.then(work);
      reopened = idle = Promise.allSettled([result]);
      return result;
    },
  };
}
