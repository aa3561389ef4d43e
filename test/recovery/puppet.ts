import { setTimeout as sleep } from 'node:timers/promises';
import { createWarehouse } from '../../warehouse/connect';
import type { Session } from '../../warehouse/session';
import { eventually } from '../support/command';
import { uniqueName, type useHarness } from '../support/harness';

const system = (method: string, ...args: string[]) => `reflect('java.lang.System', '${method}', ${args.join(', ')})`;
const NOW = "reflect('java.lang.System', 'currentTimeMillis')";
/** A held write sleeps at each of these rows, so it lets go by itself after five minutes. */
const STEPS = 1200;
const ROWS = 3;

export type Puppet = Awaited<ReturnType<ReturnType<typeof usePuppets>>>;

/** January 2024, which is where all these tests take place. */
export function days(first: number, last = first) {
  return { from: dayOf(first), to: dayOf(last) };
}

export function dayOf(day: number): string {
  return String(20240100 + day);
}

/** What `rows` gives for a table in which each of these days has its rows once. */
export function onceEach(...numbers: number[]): string[] {
  return numbers.flatMap((day) => Array.from({ length: ROWS }, (_, id) => `${dayOf(day)}/${id}`));
}

/**
 * Makes tables whose daily write a test can hold up or fail, so that no test depends on timing. The test servers run
 * their tasks in their own JVM, where the write and the test meet through system properties.
 */
export function usePuppets(harness: ReturnType<typeof useHarness>, { canFail = true } = {}) {
  const over = `'${harness.database}.over'`;
  let session: Session;
  // One at a time, since Hive does not take a session's statements in parallel.
  let queue: Promise<unknown> = Promise.resolve();
  const ask = (sql: string): Promise<unknown[][]> => {
    const rows = queue.then(async () => (await session.query(sql)).rows);
    queue = rows.catch(() => undefined);
    return rows;
  };

  beforeAll(async () => {
    session = await createWarehouse({ url: harness.url() }).open();
  });
  afterAll(async () => {
    await ask(`SELECT ${system('setProperty', over, "'go'")}`);
    await session.close();
  });

  return async (verb: 'OVERWRITE' | 'INTO' = 'OVERWRITE') => {
    const table = uniqueName('t');
    const key = (what: string, day: string) => `'${table}.${what}.${day}'`;
    const order = system('getProperty', over, system('getProperty', key('order', '${date_start}'), "'go'"));
    const steps = [
      system('setProperty', key('pulse', '${date_start}'), NOW),
      `reflect('java.lang.Thread', 'sleep', CAST(if(${order} = 'hold', '250', '0') AS BIGINT))`,
      ...(canFail ? [`if(${order} = 'fail', raise_error('told to fail'), '')`] : []),
    ];
    const tell = async (what: string, numbers: number[]) =>
      void (await ask(`SELECT ${numbers.map((day) => system('setProperty', key('order', dayOf(day)), `'${what}'`))}`));
    const pulse = async (day: number) =>
      (await ask(`SELECT ${system('getProperty', key('pulse', dayOf(day)))}`))[0]?.[0];
    // Appends of text to Parquet take turns on Spark, and a held day would hold up the others.
    const format = verb === 'INTO' ? 'ORC' : 'PARQUET';
    await ask(`CREATE TABLE ${table} (id INT, stamp STRING) PARTITIONED BY (dt STRING) STORED AS ${format}`);

    const sql = `INSERT ${verb} TABLE ${table} PARTITION (dt = '\${date_start}')
      SELECT ${STEPS} - id, ${NOW} FROM (SELECT posexplode(split(space(${STEPS}), ' ')) AS (id, blank)) steps
      WHERE id + length(concat_ws('', ${steps.join(', ')})) * sign(id - id) > ${STEPS - ROWS}`;
    return {
      table,
      sql,
      hold: (...numbers: number[]) => tell('hold', numbers),
      fail: (...numbers: number[]) => tell('fail', numbers),
      release: (...numbers: number[]) => tell('go', numbers),
      /** When the server last worked on this day's write, or null if it never has. */
      pulse: async (day: number) => Number(await pulse(day)) || null,
      /** Resolves when the server is working on this day's write. */
      async started(day: number): Promise<void> {
        const since = Date.now();
        await eventually(`day ${day} is being written`, async () => {
          await sleep(400);
          return Number(await pulse(day)) > since;
        });
      },
      /** Resolves when the server no longer works on this day's write, long before that would end by itself. */
      async stopped(day: number): Promise<void> {
        const isStill = async () => Date.now() - 2000 > (Number(await pulse(day)) || 0);
        await eventually(`day ${day} is no longer being written`, () => sleep(800).then(isStill), 90_000);
      },
      rows: async () => (await harness.rows(`SELECT dt, id FROM ${table}`)).map((row) => row.join('/')).sort(),
      /** When each day was written, oldest day first. */
      stamps: async () =>
        (await harness.rows(`SELECT dt, stamp FROM ${table} WHERE id = 0`)).map((row) => row.join('@')).sort(),
    };
  };
}
