import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { IN_WINDOW, OLD, PARQUET, SOURCE, USING, useFixture } from '../safety/fixture';
import { backfillCommand, folderWith } from '../support/command';
import { FUSED, fusedShapes, groupsOf } from './shapes';

const db = useFixture();
const into = (table: string, select = 'id') =>
  `INSERT OVERWRITE TABLE ${table} PARTITION (dt = '\${bizdate}') SELECT ${select} FROM src WHERE dt = '\${bizdate}'`;
const outcomes = ({ windows }: Awaited<ReturnType<typeof db.run>>) =>
  windows.map(({ status, attempts }) => `${status} ${attempts}`);

fusedShapes(db);

test('a bad day fails alone, at no cost to the others, and only it runs again', async () => {
  await db.create('divided', USING, OLD, '20240131:98');
  const record = await db.run(into('divided', 'id + 0 * (1 DIV (id - 4))'), FUSED);

  expect(outcomes(record)).toEqual(['done 1', 'done 1', 'failed 1', 'done 1']);
  expect(record.windows[2]?.error).toMatch(/^main:1: .*DIVIDE_BY_ZERO/);
  expect(await db.content('divided')).toEqual([OLD, ...SOURCE.slice(0, 2), '20240131:98', ...SOURCE.slice(4)]);

  expect(outcomes(await db.api().resume(record.id, { sql: into('divided') }))).toEqual([
    'done 1',
    'done 1',
    'done 2',
    'done 1',
  ]);
  expect(await db.content('divided')).toEqual([OLD, ...SOURCE]);
});

test("a row that strays into another day of its group is caught by that row's own guard", async () => {
  await db.create('strayed', PARQUET);
  const record = await db.run(
    `INSERT OVERWRITE strayed SELECT id, dt FROM src WHERE ${IN_WINDOW} OR id = 0 AND '\${bizdate}' = '20240131'`,
    { ...FUSED, window: 'day' },
  );

  expect(outcomes(record)).toEqual(['done 1', 'done 1', 'failed 1', 'done 1']);
  expect(record.windows[2]?.error).toMatch(/dt=20240130 is outside the window 2024-01-31/);
  expect(await db.content('strayed')).toEqual([...SOURCE.slice(0, 2), ...SOURCE.slice(4)]);
});

test('checks and later steps go by day', async () => {
  await db.create('checked', PARQUET);
  await db.create('copied', PARQUET);
  const record = await db.run('', {
    ...FUSED,
    sql: undefined,
    steps: {
      load: { sql: into('checked'), checks: "SELECT id FROM checked WHERE dt = '${bizdate}' AND id = 5" },
      copy: { sql: into('copied').replace('src', 'checked') },
    },
  });

  expect(record.windows.map(({ status }) => status).join(' ')).toBe('done done done failed done done done skipped');
  expect(record.windows[3]?.error).toMatch(/The check failed.*id=5/);
  expect(await db.content('copied')).toEqual(SOURCE.slice(0, 4));
});

test('a shell job with a view and two calls is fused, unless --no-fuse is given', async () => {
  await db.create('first_call', PARQUET, '20240129:98');
  await db.create('second_call', USING);
  const cwd = folderWith({
    'job.sh': `#!/bin/bash
day=\${1:-$(date -d yesterday +%Y%m%d)}
spark-sql -e "CREATE TEMPORARY VIEW today AS SELECT * FROM src WHERE dt = '$day';
  INSERT OVERWRITE TABLE first_call PARTITION (dt = '$day') SELECT id FROM today"
spark-sql -e "INSERT OVERWRITE TABLE second_call PARTITION (dt = '$day') SELECT id FROM first_call WHERE dt = '$day'"`,
  });
  const args = ['job.sh', '--from', '20240129', '--to', '20240201', '--concurrency', '2', '-u', db.url(), '--json'];
  const command = async (...words: string[]) => (await backfillCommand([...words, ...args], { cwd })).json();

  expect((await command('plan')).groups).toMatchObject([{ from: '2024-01-29', to: '2024-02-01', windows: 4 }]);
  expect((await command('plan', '--no-fuse')).groups).toEqual([]);
  expect(groupsOf(await command('run'))).toEqual([4]);
  expect(await db.content('second_call')).toEqual(SOURCE);
});

test('hours are fused too', async () => {
  await db.execute('CREATE TABLE hourly (id INT) PARTITIONED BY (dt STRING, hr STRING) STORED AS ORC');
  const record = await db.complete(
    `INSERT OVERWRITE TABLE hourly PARTITION (dt = '\${date_start}', hr = '\${date_start:HH}')
    SELECT id FROM src WHERE dt = '\${date_start}' AND id <= CAST('\${date_start:HH}' AS INT)`,
    { from: '2024-01-30T00', to: '2024-01-30T03', window: 'hour', concurrency: 2 },
  );

  expect(groupsOf(record)).toEqual([4]);
  expect(await db.content('hourly', 'hr')).toEqual(['00:0', '01:0', '02:0', '03:0', '03:3']);
});

test('a heavy day stays alone, and the light ones around it are fused', async () => {
  await db.create('uneven', USING);
  await db.create('evened', USING);
  await db.execute('INSERT INTO uneven SELECT 1, CAST(20240101 + id AS STRING) FROM range(0, 20, 1, 1)');
  // A plan reads only the sizes of files, so one that is all holes will do.
  const heavy = join(await db.folderOf('uneven'), 'dt=20240108', 'heavy.parquet');
  writeFileSync(heavy, '');
  truncateSync(heavy, 2 ** 31);

  const { groups } = await db.plan(into('evened').replace('src', 'uneven'), { from: '20240101', to: '20240120' });

  expect(groups.map(({ from, to }) => `${from}..${to}`)).toEqual(['2024-01-01..2024-01-07', '2024-01-09..2024-01-20']);
});
