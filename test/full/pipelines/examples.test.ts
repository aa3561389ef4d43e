import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { backfillCommand, folderWith, ROOT } from '../../support/command';
import { useHarness } from '../../support/harness';

const harness = useHarness();

async function setUp(example: string): Promise<string> {
  const folder = join(ROOT, 'examples', example);
  await harness.api().sql({ script: join(folder, 'setup.sql') });
  return folder;
}

test('graph: days feed months, and months feed one total', async () => {
  const script = join(await setUp('graph'), 'pipeline.yaml');
  const record = await harness.run({ script, from: '2024-01-30', to: '2024-02-02' });

  expect(record).toMatchObject({
    status: 'completed',
    steps: [
      { name: 'clean', window: 'day', needs: [] },
      { name: 'sales', window: 'month', needs: ['clean'] },
      { name: 'totals', window: null, needs: ['sales'] },
    ],
  });
  expect(record.tables.map(({ files }) => files)).toEqual([4, 4, 1]);
  expect(await harness.rows('SELECT * FROM totals ORDER BY region')).toEqual([
    ['north', 800],
    ['south', 800],
  ]);
});

test('hourly: each day sums the hours that were run before it', async () => {
  const script = join(await setUp('hourly'), 'pipeline.yaml');
  const record = await harness.run({ script, from: '2024-02-29T21', to: '2024-03-01T01' });

  expect(record).toMatchObject({
    status: 'completed',
    steps: [{ window: 'hour' }, { window: 'day', needs: ['hours'] }],
  });
  expect(await harness.rows("SELECT dt, kwh FROM usage_by_day WHERE region = 'north' ORDER BY dt")).toEqual([
    ['20240229', 18],
    ['20240301', 12],
  ]);
});

test('parallel: each count is under its name, with their total', async () => {
  const { windows } = await harness.run({ script: join(await setUp('parallel'), 'pipeline.yaml') });

  expect(windows[0]?.results?.map(({ name, rows }) => [name, rows])).toEqual([
    ['minors', [[180]]],
    ['adults', [[470]]],
    ['seniors', [[250]]],
  ]);
  expect(windows[0]?.total).toBe(900);
});

test('outputs: every format holds the same rows, in place of what was there', async () => {
  const folder = folderWith({});
  const input = { script: join(await setUp('outputs'), 'pipeline.yaml'), vars: { folder } };
  await harness.execute(`INSERT OVERWRITE DIRECTORY '${folder}/csv' USING csv SELECT 'stale'`);

  expect((await harness.run(input)).status).toBe('completed');
  const products = [
    [1, 'Tea, green', '4.50'],
    [2, '12" plate', '12.00'],
    [3, ' 茶壶', null],
  ];
  const reads = ['parquet', 'orc', 'json'].map(
    (format) => `SELECT id, name, CAST(price AS DECIMAL(4, 2)) FROM ${format}.\`${folder}/${format}\``,
  );
  expect(await harness.rows(`${reads.join(' UNION ALL ')} ORDER BY id`)).toEqual(
    products.flatMap((row) => [row, row, row]),
  );
  const lines = readdirSync(join(folder, 'csv'))
    .filter((file) => file.startsWith('part'))
    .flatMap((file) =>
      readFileSync(join(folder, 'csv', file), 'utf8')
        .trimEnd()
        .split('\n'),
    );
  expect(new Set(lines)).toEqual(new Set(['id,name,price', '1,"Tea, green",4.50', '2,"12"" plate",12.00', '3, 茶壶,']));
});

test('shell: the nightly job loads each day, and the month on its last', async () => {
  const cwd = await setUp('shell');
  const command = 'run dws_trips.sh --from 20240228 --to 20240301 -- all'.split(' ');

  expect(await backfillCommand(command, { cwd, env: { BACKFILL_URL: harness.url() } })).toMatchObject({ code: 0 });
  expect(await harness.rows('SELECT dt, trips, trips_day_before FROM trips_daily ORDER BY dt')).toEqual([
    ['2024-02-28', 2, 1],
    ['2024-02-29', 1, 2],
    ['2024-03-01', 3, 1],
  ]);
  expect(await harness.rows('SELECT month, km FROM trips_monthly')).toEqual([['2024-02', 20]]);
});

test("airflow: the task's command, as Airflow renders it for 3 January, loads three days", async () => {
  const cwd = await setUp('airflow');
  const [, command = ''] = /bash_command="backfill (.*)"/.exec(readFileSync(join(cwd, 'signups_dag.py'), 'utf8')) ?? [];
  const rendered = command.replace('{{ macros.ds_add(ds, -2) }}', '2024-01-01').replace('{{ ds }}', '2024-01-03');

  expect(await backfillCommand(rendered.split(' '), { cwd, env: { BACKFILL_URL: harness.url() } })).toMatchObject({
    code: 0,
  });
  expect(await harness.rows('SELECT ds, users FROM daily_signups ORDER BY ds')).toEqual([
    ['2024-01-01', 4],
    ['2024-01-02', 3],
    ['2024-01-03', 3],
  ]);
});
