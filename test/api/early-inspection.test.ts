import { EarlyInspection } from '../../activities/early-inspection';
import { parseInput } from '../../model/input/job';
import { freezeJob } from '../../sources/freeze';
import { createWarehouse } from '../../warehouse/connect';
import { inspectJob } from '../../warehouse/inspect/inspect';
import { useHarness } from '../support/harness';

const harness = useHarness();

beforeAll(() => harness.execute('CREATE TABLE days (n INT, dt STRING) USING parquet PARTITIONED BY (dt)'));

function jobWriting(table) {
  const sql = `INSERT OVERWRITE TABLE ${table} PARTITION (dt = '\${bizdate}') SELECT 1`;
  const job = freezeJob(parseInput({ sql, from: '2024-01-01', to: '2024-01-02' }), { dueAt: new Date() });
  return JSON.parse(JSON.stringify(job));
}

const warehouse = () => createWarehouse({ url: harness.url() });

async function begun(job, given = warehouse()) {
  const early = new EarlyInspection(given, job, await warehouse().open());
  early.begin();
  return early;
}

test("it gives what the run's own inspection would, and only once", async () => {
  const job = jobWriting('days');
  const early = await begun(job);
  const taken = await early.take(job);
  const own = await inspectJob(warehouse(), job, [], { withBaseline: true, withTrials: true });
  expect([taken?.plan, taken?.baseline]).toEqual([own.plan, own.baseline]);
  expect(await early.take(job)).toBeUndefined();
});

test('it gives nothing for another job, or after a long wait', async () => {
  const job = jobWriting('days');
  expect(await (await begun(job)).take(jobWriting('others'))).toBeUndefined();

  const early = await begun(job);
  const clock = jest.spyOn(performance, 'now').mockReturnValueOnce(performance.now() + 60_000);
  const taking = early.take(job);
  clock.mockRestore();
  expect(await taking).toBeUndefined();
  // Lets the inspections that nobody took end before the test does.
  await inspectJob(warehouse(), job, [], { withBaseline: false });
});

test('it sees what was written before it began, and nothing unless it begins', async () => {
  await harness.execute('CREATE TABLE late (n INT, dt STRING) USING parquet PARTITIONED BY (dt)');
  const job = jobWriting('late');
  const [early, unbegun] = [
    new EarlyInspection(warehouse(), job, await warehouse().open()),
    new EarlyInspection(warehouse(), job, await warehouse().open()),
  ];
  await inspectJob(warehouse(), job, [], { withBaseline: true });
  await harness.execute("INSERT INTO late PARTITION (dt = '20240101') SELECT 1");
  early.begin();
  expect(Object.values((await early.take(job))!.baseline!)).toEqual([expect.stringMatching(/^.{8}$/)]);
  expect(await unbegun.take(job)).toBeUndefined();
  await unbegun.drop();
});

test('it leaves a failure to the run', async () => {
  const down = { ...warehouse(), open: () => Promise.reject(new Error('Down.')) };
  expect(await (await begun(jobWriting('days'), down)).take(jobWriting('days'))).toBeUndefined();
});
