import { createWarehouse } from '../../../warehouse/connect';
import { currentVersion, hasCommitted, markCommits } from '../../../warehouse/table-history';
import { withSession } from '../../../warehouse/with-session';
import { asideContract } from '../../aside/contract';
import { filesByPartition, IN_WINDOW, OLD, SOURCE, useFixture } from '../../safety/fixture';
import { sharedLakeSpark } from '../../support/servers/shared';

const db = useFixture(async () => (await sharedLakeSpark()).url);

describe.each([
  ['iceberg', `lake.${db.database}.sales`],
  ['delta', 'sales'],
])('%s', (format, table) => {
  const definition = `(id INT, dt STRING) USING ${format} PARTITIONED BY (dt)`;

  describe('aside', () =>
    asideContract(db, { definition, home: table.replace(/sales$/, '') }, { brief: format === 'delta' }));

  test('windows replace their own dates, and the files are counted', async () => {
    await db.create(table, definition, OLD, '20240131:98');
    const record = await db.complete(`INSERT OVERWRITE ${table} SELECT * FROM src WHERE ${IN_WINDOW}`);

    expect(record.warnings).toEqual([]);
    expect(filesByPartition(record)).toEqual([1, 1, 1]);
    expect(await db.content(table)).toEqual([OLD, ...SOURCE]);
  });

  test('the guard keeps a stray row out of a table that the script creates', async () => {
    const { windows } = await db.run(
      `CREATE TABLE IF NOT EXISTS ${table}_new ${definition};
      INSERT OVERWRITE ${table}_new SELECT * FROM src WHERE dt <= '\${date_end}'`,
      { window: 'month' },
    );

    expect(windows.map(({ error }) => error)).toEqual([undefined, expect.stringContaining('is outside the window')]);
    expect(await db.content(`${table}_new`)).toEqual(SOURCE.slice(0, 4));
  });

  test('MERGE and UPDATE change each row once, and leave other dates alone', async () => {
    await db.create(`${table}_merged`, definition, OLD, '20240131:1');
    const merged = await db.complete(`MERGE INTO ${table}_merged t USING (SELECT * FROM src WHERE ${IN_WINDOW}) s
      ON t.id = s.id AND t.dt = s.dt WHEN MATCHED THEN UPDATE SET id = s.id + 10 WHEN NOT MATCHED THEN INSERT *`);
    await db.complete(`UPDATE ${table}_merged SET id = id + 100 WHERE dt = '\${bizdate}'`);

    const expected = SOURCE.map((row) => row.replace(/\d+$/, (id) => String(Number(id) + (id === '1' ? 110 : 100))));
    expect(await db.content(`${table}_merged`)).toEqual([OLD, ...expected].sort());
    expect(merged.tables[0]?.partitionCount).toBe(3);
  });
});

test("undo restores Iceberg's hidden partitions from a snapshot, and rolls nothing else back", async () => {
  const table = `lake.${db.database}.events`;
  const rows = () => db.content(table, "date_format(ts, 'yyyyMMdd')");
  await db.execute(
    `CREATE TABLE ${table} (id INT, ts TIMESTAMP) USING iceberg PARTITIONED BY (days(ts), bucket(2, id))`,
    `INSERT INTO ${table} VALUES (1, TIMESTAMP '2024-01-31 12:00:00'), (97, TIMESTAMP '2024-01-31 12:00:00')`,
  );
  const { id } = await db.complete(
    `MERGE INTO ${table} t USING (SELECT id, to_timestamp(concat(dt, '12'), 'yyyyMMddHH') AS ts FROM src WHERE ${IN_WINDOW}) s
     ON t.id = s.id WHEN MATCHED THEN UPDATE SET id = s.id + 10 WHEN NOT MATCHED THEN INSERT *`,
    { keepOld: true },
  );
  await db.execute(`REFRESH TABLE ${table}`, `INSERT INTO ${table} VALUES (50, TIMESTAMP '2024-06-01 12:00:00')`);

  expect((await db.api().undo({ id })).undone).toMatchObject([{ restored: 1, removed: 2 }]);
  expect(await rows()).toEqual(['20240131:1', '20240131:97', '20240601:50']);
});

test.each([
  ['iceberg', `lake.${db.database}.marked`],
  ['delta', 'marked'],
] as const)("%s's history tells our commit from those of others", async (format, name) => {
  await db.create(name, `(id INT, dt STRING) USING ${format}`, OLD);
  const table = { name, format };
  await withSession(createWarehouse({ url: db.url() }), {}, async (session) => {
    const commit = async (mark: string) => {
      await markCommits(session, table, mark);
      await session.query(`UPDATE ${name} SET id = id + 1`);
    };
    const [ours, theirs] = [1, 2].map((digit) => `backfill_${String(digit).repeat(32)}`) as [string, string];
    const since = await currentVersion(session, table);
    const answers = [await hasCommitted(session, table, since, ours)];
    for (const mark of [theirs, ours, theirs]) {
      await commit(mark);
      answers.push(await hasCommitted(session, table, since, ours));
    }
    expect(answers).toEqual([false, false, true, true]);
  });
});
