import { IN_WINDOW, OLD, USING, useFixture } from '../safety/fixture';
import { backfillCommand } from '../support/command';
import { BEFORE, daily, monthly, RANGE, useAside } from './contract';

const db = useFixture();
const { table: create } = useAside(db, { definition: USING });
const diff = (sql: string, options = {}) => db.api().diff({ sql, ...RANGE, ...options });

test('duplicates, nulls and maps count as they are, and floating-point noise does not', async () => {
  const rows = (list: string) => `SELECT *, '20240130' FROM VALUES ${list}`;
  await db.execute(
    'CREATE TABLE odd (k STRING, x DOUBLE, m MAP<STRING, INT>, dt STRING) USING parquet PARTITIONED BY (dt)',
    `INSERT INTO odd ${rows(`('twice', 1D, map('a', 1)), ('twice', 1D, map('a', 1)), (NULL, NULL, NULL), ('noise', 0.3D, map('a', 1, 'b', 2)),
      ('cent', 123456789.01D, NULL), ('nan', double('NaN'), NULL)`)}`,
  );
  const fresh = rows(`('twice', 1D, map('a', 1)), (NULL, NULL, NULL), ('noise', 0.1D + 0.2D, map('b', 2, 'a', 1)),
      ('cent', 123456789.02D, NULL), ('nan', double('NaN'), NULL)`);
  const { tables } = await diff(`INSERT OVERWRITE odd ${fresh.replace("'20240130'", "'${bizdate}'")}`, {
    to: '20240130',
  });

  expect(tables).toMatchObject([{ before: 6, after: 5, added: 1, removed: 2 }]);
  const onlyCents = await diff(
    `INSERT OVERWRITE odd SELECT k, if(k = 'cent', x + 0.01, x), m, '\${bizdate}' FROM (${rows("('cent', 123456789.01D, map('a', 1))")}) r(k, x, m, d)`,
    { to: '20240130' },
  );
  expect(onlyCents.tables[0]).toMatchObject({ added: 1, removed: 6, columns: ['k', 'x', 'm'] });
});

test('a day without rows is emptied by a literal overwrite, and kept by a dynamic one', async () => {
  const table = await create(...BEFORE);
  const counts = async (sql: string) => (await diff(`${sql} AND id <> 1 AND id <> 4`)).tables[0]?.partitions[1];

  expect(await counts(daily(table))).toMatchObject({ name: 'dt=20240131', before: 2, after: 0, removed: 2 });
  expect(await counts(monthly(table))).toMatchObject({ name: 'dt=20240131', before: 2, after: 2, removed: 0 });
});

test('an append to a table that the script has yet to create adds its rows, and creates nothing', async () => {
  const { tables } = await diff(
    `CREATE TABLE IF NOT EXISTS unborn ${USING}; INSERT INTO unborn SELECT * FROM src WHERE ${IN_WINDOW}`,
  );

  expect(tables).toMatchObject([{ before: 0, after: 6, added: 6, removed: 0 }]);
  expect(await db.rows("SHOW TABLES LIKE 'unborn'")).toEqual([]);
});

test.each([
  [
    'reads its own earlier dates',
    (t: string) =>
      `INSERT OVERWRITE ${t} PARTITION (dt='\${bizdate}') SELECT id FROM ${t} WHERE dt = '\${date_start-1d}'`,
    /reads rows that main:1 writes first/,
  ],
  [
    'writes through a temporary view',
    (t: string) => `CREATE TEMPORARY VIEW v AS SELECT * FROM ${t}; INSERT INTO v SELECT * FROM src WHERE ${IN_WINDOW}`,
    /writes through v/,
  ],
  [
    'fills a scratch table',
    (t: string) =>
      `DROP TABLE IF EXISTS w; CREATE TABLE w AS SELECT * FROM src WHERE ${IN_WINDOW}; INSERT OVERWRITE ${t} SELECT * FROM w`,
    /by other means than an INSERT/,
  ],
])('a script that %s is refused with the reason', async (_, script, reason) => {
  const table = await create(OLD);
  const refusal = await diff(script(table)).catch((error) => error.message);

  expect(refusal).toMatch(/cannot be known without writing/);
  expect(refusal).toMatch(reason);
  expect(await db.content(table)).toEqual([OLD]);
});

test('the command compares a sample of the windows, and estimates the rest', async () => {
  const table = await create(...BEFORE);
  const args = ['diff', '-e', daily(table), '--from', '20240101', '--to', '20240130', '--sample', '2', '-u', db.url()];
  const { code, json } = await backfillCommand([...args, '--json']);

  expect([code, json().windows.map(({ from }) => from)]).toEqual([0, ['2024-01-01', '2024-01-30']]);
  expect(json().tables[0].partitions).toMatchObject([
    { name: 'dt=20240130', before: 2, after: 2, added: 1, removed: 1 },
  ]);
  expect(json().estimate).toMatchObject({ sampled: 2, windows: 30 });
  expect((await backfillCommand(args)).stdout).toMatch(
    /dt=20240130 +2 +2 +1 +1 +id[\s\S]*2 of 30 windows[\s\S]*Nothing was written/,
  );
});
