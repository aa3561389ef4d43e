// Hazards that depend on how the server was started.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createBackfill } from '../../../index';
import { IN_WINDOW, TEXT, useFixture } from '../../safety/fixture';
import { uniqueName } from '../../support/harness';
import { startSpark } from '../../support/servers/spark';
import { temporalAddress } from '../../support/shared-servers';

const LIMIT = 'hive.exec.max.dynamic.partitions';

function useOwnSpark(options: Parameters<typeof startSpark>[0]) {
  let server: Awaited<ReturnType<typeof startSpark>>;
  const db = useFixture(async () => {
    server = await startSpark(options);
    return server.url;
  });
  afterAll(() => server?.stop());
  return { db, dir: () => server.dir, url: () => server.url };
}

describe('a server that allows two dynamic partitions', () => {
  const { db, dir, url } = useOwnSpark({ conf: { [`spark.hadoop.${LIMIT}`]: '2' } });

  test('a script that raises the limit fails without losing the rows of an external table', async () => {
    const old = ['20240130:97', '20240131:98'];
    await db.create('kept', `${TEXT} LOCATION 'file:${join(dir(), 'kept')}'`, ...old);
    const sql = `SET ${LIMIT}=100; INSERT OVERWRITE kept SELECT * FROM src WHERE ${IN_WINDOW}`;
    const { windows } = await db.run(sql, { window: 'year' });

    expect(windows).toMatchObject([{ status: 'failed', error: expect.stringMatching(/dynamic partitions/) }]);
    expect(await db.content('kept')).toEqual(old);

    // The same statements, sent as they are.
    await expect(db.execute(`SET ${LIMIT}=100`, 'INSERT OVERWRITE kept SELECT * FROM src')).rejects.toThrow();
    expect(existsSync(join(dir(), 'kept/dt=20240130'))).toBe(false);
  });

  test.each([
    ['the URL', `?${LIMIT}=100`, ''],
    ['an init script', '', `SET ${LIMIT}=100`],
  ])('so does a limit that %s raises', async (_, query, initSql) => {
    const [table, old] = [uniqueName('kept'), ['20240130:97', '20240131:98']];
    await db.create(table, `${TEXT} LOCATION 'file:${join(dir(), table)}'`, ...old);
    const [[database] = []] = await db.rows('SELECT current_database()');
    const connection = { address: temporalAddress(), url: url().replace('default', `${database}${query}`), initSql };
    const backfill = createBackfill(connection);
    const sql = `INSERT OVERWRITE ${table} SELECT * FROM src WHERE ${IN_WINDOW}`;
    const { windows } = await backfill.run({ sql, from: '2024', to: '2024', window: 'year' }).finally(backfill.close);

    expect(windows).toMatchObject([{ status: 'failed', error: expect.stringMatching(/dynamic partitions/) }]);
    expect(await db.content(table)).toEqual(old);
  });
});

describe('a server in single-session mode', () => {
  const { db } = useOwnSpark({ conf: { 'spark.sql.hive.thriftServer.singleSession': 'true' } });

  test('is refused before any statement of the script reaches its shared session', async () => {
    const refusal = await db.refusal(`SET left.behind=1; SELECT * FROM src WHERE ${IN_WINDOW}`);

    expect(refusal).toMatch(/single-session mode/);
    expect(await db.rows('SET left.behind')).toEqual([['left.behind', '<undefined>']]);
  });
});
