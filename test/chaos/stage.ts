import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Backfill, createBackfill } from '../../index';
import { query } from '../support/query';
import { startSpark } from '../support/servers/spark';
import { startTemporal } from '../support/servers/temporal';

const SETTINGS = [
  'SET hive.exec.dynamic.partition.mode=nonstrict',
  'SET spark.sql.sources.partitionOverwriteMode=dynamic',
];

/** The servers of a fault run, and a way to them that no fault disturbs. */
export interface Stage {
  sparkUrl: string;
  temporalAddress: string;
  /** Holds a folder for each table. */
  tablesFolder: string;
  /** Runs statements on a new session, and gives the rows of the last. */
  sql(...statements: string[]): Promise<unknown[][]>;
  temporal<Result>(ask: (backfill: Backfill) => Promise<Result>): Promise<Result>;
  killSpark(): Promise<void>;
  killTemporal(downMs: number): Promise<void>;
  stop(): Promise<void>;
}

export async function startStage(): Promise<Stage> {
  const [spark, temporal] = await Promise.all([startSpark({ slots: 24 }), startTemporal()]);
  const [onSpark, onTemporal] = [gate(), gate()];
  return {
    sparkUrl: spark.url,
    temporalAddress: temporal.address,
    tablesFolder: join(spark.dir, 'spark-warehouse'),
    sql: (...statements) => onSpark.use(() => query(spark.url, ...SETTINGS, ...statements)),
    temporal: (ask) =>
      onTemporal.use(() => {
        const backfill = createBackfill({ address: temporal.address });
        return ask(backfill).finally(() => backfill.close());
      }),
    killSpark: () => onSpark.shut(() => spark.restart()),
    killTemporal: (downMs) =>
      onTemporal.shut(async () => {
        await temporal.kill();
        await sleep(downMs);
        await temporal.restart();
      }),
    stop: async () => void (await Promise.all([spark.stop(), temporal.stop()])),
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
