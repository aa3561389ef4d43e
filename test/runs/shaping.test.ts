import { useHarness } from '../support/harness';

const harness = useHarness();
const IN_WINDOW = "dt BETWEEN '${date_start}' AND '${date_end}'";

beforeAll(() =>
  harness.execute(
    'CREATE TABLE events (id BIGINT, dt STRING) USING parquet',
    'CREATE TABLE totals (n BIGINT, dt STRING) USING parquet PARTITIONED BY (dt)',
  ),
);

test.each([
  [`SELECT count(*), dt FROM events WHERE ${IN_WINDOW} GROUP BY dt`, 'one row for each partition'],
  [`SELECT count(*), '\${date_start}' FROM events WHERE ${IN_WINDOW}`, 'a single task'],
  [`SELECT count(*), dt FROM events WHERE ${IN_WINDOW} GROUP BY dt, id`, 'rebalanced'],
  [`SELECT id, dt FROM events WHERE ${IN_WINDOW} AND id > (SELECT avg(id) FROM events)`, 'rebalanced'],
])('the plan says whether a shuffle can save files: %s', async (query, decision) => {
  const sql = `INSERT OVERWRITE TABLE totals PARTITION (dt) ${query}`;
  const { findings, windows } = await harness.api().plan({ sql, from: '2024-01', to: '2024-01' });
  expect(findings.find(({ message }) => /shaped/i.test(message))?.message).toContain(decision);
  expect(JSON.stringify(windows).includes('REBALANCE')).toBe(decision === 'rebalanced');
});
