import { createBackfill } from '../../../index';
import { OLD, PARQUET, SOURCE, useFixture } from '../../safety/fixture';
import { startFaultProxy } from '../../support/fault-proxy';
import { temporalAddress } from '../../support/shared-servers';

const db = useFixture();
const into = (table: string, select = 'id') =>
  `INSERT OVERWRITE TABLE ${table} PARTITION (dt = '\${bizdate}') SELECT ${select} FROM src WHERE dt = '\${bizdate}'`;

/** Runs three days in one slot, and counts the sessions that wrote. */
async function sessionsFor(sql: string): Promise<number> {
  const proxy = await startFaultProxy(db.url());
  const backfill = createBackfill({ address: temporalAddress(), url: proxy.url });
  try {
    const record = await backfill.run({ sql, from: '20240130', to: '20240201', concurrency: 1, noFuse: true });
    const count = (text: RegExp) => proxy.sent.match(text)?.length ?? 0;
    expect(record.windows.map(({ status, attempts }) => `${status} ${attempts}`)).toEqual(Array(3).fill('done 1'));
    expect(count(/CloseSession/g)).toBe(count(/OpenSession/g));
    return count(/backfill-1/g);
  } finally {
    await backfill.close();
    proxy.stop();
  }
}

test('independent windows follow each other on one session, which ends with the run', async () => {
  await db.create('shared', PARQUET, OLD, '20240131:98');

  expect(await sessionsFor(`SET spark.sql.ansi.enabled=false;\n${into('shared')}`)).toBe(1);
  expect(await db.content('shared')).toEqual([OLD, ...SOURCE]);
});

test('a late SET does not reach the next window', async () => {
  await db.create('unzoned', PARQUET);
  const write = into('unzoned', "id + if(current_timezone() = 'Pacific/Apia', 100, 0)");

  expect(await sessionsFor(`${write};\nSET spark.sql.session.timeZone=Pacific/Apia;\nSELECT 1`)).toBe(3);
  expect(await db.content('unzoned')).toEqual(SOURCE);
});

test.each([
  ['makes a view', `CREATE TEMPORARY VIEW once AS SELECT 1;\n${into('@')}`],
  ['appends', into('@').replace('OVERWRITE', 'INTO')],
  ['reads the day before', `${into('@')} AND id NOT IN (SELECT id FROM @ WHERE dt = '\${date_start-1d}')`],
])('a window that %s has a session of its own', async (name, sql) => {
  const table = name.replaceAll(' ', '_');
  await db.create(table, PARQUET);

  expect(await sessionsFor(sql.replaceAll('@', table))).toBe(3);
  expect(await db.content(table)).toEqual(SOURCE);
});
