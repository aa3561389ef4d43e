import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { sweepAsideSteps } from '../../chaos/aside-steps';
import { runChaos } from '../../chaos/chaos';
import { sweepCompactionSteps } from '../../chaos/compaction-steps';
import { type Stage, startStage } from '../../chaos/stage';
import { WORKLOADS } from '../../chaos/workloads';
import { useCommands } from '../../recovery/support';
import { eventually } from '../../support/command';

const spawn = useCommands();
let stage: Stage;
beforeAll(async () => {
  stage = await startStage();
});
afterAll(() => stage?.stop());

test('after one fault of each kind, every table equals a clean serial run', async () => {
  const lines: string[] = [];
  const workloads = WORKLOADS.spark.filter(({ name }) =>
    ['dynamic_using', 'append_using', 'compact_stored'].includes(name),
  );
  const result = await runChaos(stage, { seed: 1, faults: 6, lanes: 3, workloads, log: (line) => lines.push(line) });

  expect(result.problems.length > 0 ? [...result.problems, ...lines] : []).toEqual([]);
  expect(Object.keys(result.faults)).toHaveLength(6);
});

test.each([
  ['kill worker', ['copy', 'mark_swapping', 'commit', 'verify']],
  ['kill warehouse', ['commit']],
])('%s in the steps of a compaction changes no row, and leaves no staging table', async (kind, steps) => {
  const lines: string[] = [];
  const result = await sweepCompactionSteps(stage, { kinds: [kind], steps, lanes: 6, log: (line) => lines.push(line) });

  expect(result.problems.length > 0 ? [...result.problems, ...lines] : []).toEqual([]);
  expect(result.faults).toEqual({ [kind]: steps.length });
});

test('a kill while rows are published, kept or put back leaves the right rows', async () => {
  const lines: string[] = [];
  const steps = ['staged_publish', 'undone_copy', 'undone_restore'] as const;
  const result = await sweepAsideSteps(stage, { steps: [...steps], lanes: 3, log: (line) => lines.push(line) });

  expect(result.problems.length > 0 ? [...result.problems, ...lines] : []).toEqual([]);
});

test('the files that a killed Spark left in the work folder are not committed by the next attempt', async () => {
  // The second task waits for as long as this property says, which the restart forgets.
  await stage.sql(
    'CREATE TABLE leftovers (id BIGINT, dt STRING) USING parquet PARTITIONED BY (dt)',
    "SELECT reflect('java.lang.System', 'setProperty', 'wait', '300000')",
  );
  const wait = "CAST(reflect('java.lang.System', 'getProperty', 'wait', '0') AS BIGINT)";
  const sql = `INSERT OVERWRITE leftovers PARTITION (dt = 'date_start') SELECT id FROM range(0, 2, 1, 2)
    WHERE reflect('java.lang.Thread', 'sleep', id * ${wait}) IS NOT NULL`;
  const command = spawn(
    ['run', '-e', sql, '--from', '20240101', '--to', '20240101', '--as-written', '--retries', '0', '-u', stage.url],
    { env: { TEMPORAL_ADDRESS: stage.temporalAddress } },
  );
  await eventually('the first task has put its file up for the commit', () =>
    readdir(join(stage.tablesFolder, 'leftovers'), { recursive: true }).then(
      (paths) => paths.some((path) => /^_temporary\/\d+\/task_.*\.parquet$/.test(path)),
      () => false,
    ),
  );
  await stage.killWarehouse();

  expect(await command.finished).toMatchObject({ code: 0, stdout: expect.stringMatching(/completed/i) });
  expect(await stage.sql('SELECT id FROM leftovers ORDER BY id')).toEqual([[0], [1]]);
});
