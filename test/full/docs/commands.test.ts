// Types every command of the manual, page by page, on the tests' servers and over shorter ranges.
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { useFreshHome } from '../../local/support';
import { useCommands } from '../../recovery/support';
import { eventually, folderWith, ROOT } from '../../support/command';
import { useHarness } from '../../support/harness';
import { commandsIn, wordsOf } from '../../support/manual';

const harness = useHarness();
const spawn = useCommands();
useFreshHome();

const SALES = `INSERT OVERWRITE TABLE dw.sales PARTITION (dt)
  SELECT region, sum(amount), dt FROM dw.orders WHERE dt BETWEEN '\${date_start}' AND '\${date_end}' GROUP BY region, dt`;
const BY_REGION = `INSERT OVERWRITE TABLE dw.regions PARTITION (region = '\${region}', dt)
  SELECT amount, dt FROM dw.orders WHERE dt BETWEEN '\${date_start}' AND '\${date_end}'`;
const cwd = folderWith({
  'sales.sql': SALES,
  'report.sql': SALES,
  'regions.sql': BY_REGION,
  'daily_orders.sql': `-- Databricks notebook source
CREATE WIDGET TEXT run_date DEFAULT '20240101'

-- COMMAND ----------

INSERT OVERWRITE TABLE dwd.orders PARTITION (dt = '\${run_date}') SELECT amount FROM dw.orders WHERE dt = '\${run_date}'`,
  'dwd.sh': /^```bash\n(.*?)^```/ms.exec(readFileSync(join(ROOT, 'docs/shell.md'), 'utf8'))![1]!,
});
const folderOf = (line: string) => (line.includes('pipeline.yaml') ? join(ROOT, 'examples/graph') : cwd);

const ELSEWHERE = / (-u ('[^']*'|\S+)|--local|(--address|--namespace|--metrics|--webhook|-n|-w|--ca-file) \S+)/g;
const SHORTER = {
  '2023-01': '2024-01',
  '2024-12': '2024-03',
  '2024-06': '2024-01',
  20241231: '20240131',
  20240331: '20240131',
};
const typed = (line: string) =>
  wordsOf(line.replace(ELSEWHERE, '').replace(/(?<=--(from|to) )\S+/g, (date) => SHORTER[date] ?? date));

beforeAll(async () => {
  cpSync(join(ROOT, 'examples'), join(cwd, 'examples'), { recursive: true });
  cpSync(join(ROOT, 'examples/airflow/daily_signups.sql'), join(cwd, 'daily_signups.sql'));
  for (const example of ['demo', 'graph', 'airflow'])
    await harness.api().sql({ script: join(ROOT, 'examples', example, 'setup.sql') });
  await harness.execute(
    ...['dw', 'dwd', 'ods'].map((name) => `DROP DATABASE IF EXISTS ${name} CASCADE`),
    ...['dw', 'dwd', 'ods'].map((name) => `CREATE DATABASE ${name}`),
    `CREATE TABLE dw.orders USING parquet AS
     SELECT 'eu' AS region, id AS amount, date_format(add_months(DATE '2024-01-05', id), 'yyyyMMdd') AS dt FROM range(0, 12, 1, 1)`,
    "CREATE TABLE ods.orders USING parquet AS SELECT 1 AS id, '2024-01-05' AS dt",
    'CREATE TABLE dw.sales (region STRING, revenue BIGINT) PARTITIONED BY (dt STRING) STORED AS PARQUET',
    'CREATE TABLE dw.regions (amount BIGINT) PARTITIONED BY (region STRING, dt STRING) STORED AS PARQUET',
  );
});

const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter(
  (page) => page.endsWith('.md') && commandsIn(page).length > 0,
);

test.each(pages)('%s', async (page) => {
  await harness.execute('DROP TABLE IF EXISTS dwd.orders');
  await harness.execute('CREATE TABLE dwd.orders (id BIGINT) PARTITIONED BY (dt STRING) STORED AS PARQUET');
  const env = { BACKFILL_URL: harness.url(), TEMPORAL_TASK_QUEUE: `${harness.taskQueue}-${page}` };
  const workers: ReturnType<typeof spawn>[] = [];

  for (const line of commandsIn(page)) {
    const command = spawn(typed(line), { cwd: folderOf(line), env });
    if (line.startsWith('worker')) {
      workers.push(command);
      await eventually('the worker is up', () => command.output().includes('RUNNING'));
      continue;
    }
    const { code, stdout } = await command.finished;
    expect({ line, code, ...(code && { said: command.output() }) }).toEqual({ line, code: 0 });
    if (line.startsWith('start')) expect((await harness.api().follow(stdout.trim())).status).toBe('completed');
    if (line.startsWith('schedule list')) await harness.api().deleteSchedule('nightly');
  }
  for (const { child } of workers) child.kill('SIGTERM');
});

test('the tour fuses a year of days, and leaves their totals', async () => {
  const { code, stderr } = await spawn(['demo', '-u', harness.url()], { cwd }).finished;

  expect([code, stderr]).toEqual([0, expect.stringMatching(/fused/)]);
  expect(await harness.rows('SELECT count(DISTINCT dt), sum(orders) FROM backfill_demo.daily_sales')).toEqual([
    [366, 366_000],
  ]);
});
