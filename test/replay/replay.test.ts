import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from '@temporalio/worker';
import { parseRecord } from '../../api/saved-record';
import { renderReport } from '../../cli/report/page';
import { summarize } from '../../cli/view/summary';
import { WORKFLOW_BUNDLE } from '../../workers/options';
import { backfillCommand, folderWith } from '../support/command';
import { quietRuntime, uniqueName, useHarness } from '../support/harness';
import { readHistory } from './history-file';

const FIXTURES = join(__dirname, '../fixtures');
const files = readdirSync(FIXTURES, { recursive: true, encoding: 'utf8' });
const options = { workflowBundle: { codePath: WORKFLOW_BUNDLE } };
const historyIn = (file: string) => readHistory(join(FIXTURES, file));
const idOf = (file: string) =>
  historyIn(file).events[0]?.workflowExecutionStartedEventAttributes?.workflowId ?? undefined;

beforeAll(quietRuntime);

test.each(files.filter((file) => file.endsWith('.history.gz')))('%s replays', async (file) => {
  await expect(Worker.runReplayHistory(options, historyIn(file), idOf(file))).resolves.toBeUndefined();
});

test('a history whose window has other dates does not replay', async () => {
  const history = historyIn('0.1.0/completed.history.gz');
  const window = history.events
    .map((event) => event.activityTaskScheduledEventAttributes)
    .find((scheduled) => scheduled?.activityId?.includes('..'));
  window!.activityId = window!.activityId!.replace('2024-01-03', '2024-01-04');

  await expect(Worker.runReplayHistory(options, history, 'completed')).rejects.toThrow(/nondetermin/i);
});

test.each(files.filter((file) => file.endsWith('.record.json')))('%s opens whole', (file) => {
  const saved = JSON.parse(readFileSync(join(FIXTURES, file), 'utf8'));
  const record = parseRecord(saved, file);

  expect(record).toEqual(saved);
  expect(summarize(record)).toContain(record.id);
  expect(renderReport(record)).toContain(record.id);
});

describe('a saved record of the first release', () => {
  const harness = useHarness();

  test('continues, with only its failed window', async () => {
    await harness.execute('CREATE TABLE rest (n INT) PARTITIONED BY (dt STRING) STORED AS PARQUET');
    const saved = JSON.parse(readFileSync(join(FIXTURES, '0.1.0/failed.record.json'), 'utf8'));
    const cwd = folderWith({
      'record.json': JSON.stringify({ ...saved, id: uniqueName('saved') }),
      'fixed.sql': "INSERT OVERWRITE TABLE rest PARTITION (dt) SELECT 1, 'date_start'",
    });

    const { json } = await backfillCommand(
      ['resume', 'record.json', '--script', 'fixed.sql', '-u', harness.url(), '--json'],
      { cwd },
    );

    expect(json().status).toBe('completed');
    expect(await harness.rows('SELECT dt FROM rest')).toEqual([['20240102']]);
  });
});
