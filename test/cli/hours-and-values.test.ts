import { parseRecord } from '../../api/saved-record';
import { renderReport } from '../../cli/report/page';
import { partitionCalendar } from '../../cli/report/partition-days';
import { drawGrid } from '../../cli/view/grid';
import { summarize } from '../../cli/view/summary';
import { MARKS, withoutColour } from '../../cli/view/symbols';
import type { RunRecord } from '../../index';
import { dailyRun, failure, sampleRun, sampleTable, withWindows } from './sample-runs';

const { done, failed } = MARKS;
const grid = (record: RunRecord) => drawGrid(record, { columns: 80, rows: 12, paint: withoutColour });
const hourly = (from: string, to: string) => sampleRun({ from, to, steps: [{ name: 'a', window: 'hour', needs: [] }] });

function regional(...regions: string[]): RunRecord {
  const record = dailyRun({ to: '2024-01-03' });
  return {
    ...record,
    windows: record.windows.flatMap((window) => regions.map((region) => ({ ...window, each: { region } }))),
  };
}

test('a few days of hours get a row for each day', () => {
  expect(grid(withWindows(hourly('2024-02-29T18', '2024-03-01T02'), { 7: failure('x') }))).toEqual([
    '            0     6     12    18   23',
    `2024-02-29  ${' '.repeat(18)}${done.repeat(6)}`,
    `2024-03-01  ${done}${failed}${done}`,
  ]);
});

test('a year of hours gets a mark for each day, and one failed hour shows', () => {
  const lines = grid(withWindows(hourly('2024-01-01', '2024-12-31'), { 30: failure('x') }));
  expect(lines).toHaveLength(7);
  expect(lines[1]).toContain(`Jan/Feb  ${done}${failed}${done}`);
  expect(lines.join('').split(failed)).toHaveLength(2);
});

test('each value gets a line of its own', () => {
  expect(grid(withWindows(regional('eu', 'us'), { 3: failure('x') }))).toEqual([
    `region=eu  3/3  ${done.repeat(3)}`,
    `region=us  2/3  ${done}${failed}${done}`,
  ]);
});

test('the summary names the value that is in doubt, and the command that settles just it', () => {
  const text = summarize({ ...withWindows(regional('eu', 'us'), { 3: { status: 'unknown' } }), status: 'failed' });
  expect(text).toContain('In doubt: 2024-01-02 region=us');
  expect(text).toContain('--redo 2024-01-02,region=us');
});

test('the report has a row for each value, as text, and for each month of hours', () => {
  const page = renderReport(regional('eu', '<b>'));
  expect(page).toContain('<h4>report region=eu</h4>');
  expect(page).not.toContain('<b>');
  expect(renderReport(hourly('2024-01-01', '2024-03-31')).match(/class="band/g)).toHaveLength(3);
});

test('a saved record of hours opens, but not with an hour that does not exist', () => {
  const record = hourly('2024-02-29T18', '2024-03-01T02');
  expect(parseRecord(record, 'r')).toEqual(record);
  expect(() => parseRecord({ ...record, from: '2024-02-29T25' }, 'r')).toThrow("is not a run's record");
});

test('a date that was not chosen is no gap in the table', () => {
  const record = dailyRun({ to: '2024-01-05' });
  const chosen = { ...record, windows: record.windows.filter((_, index) => index !== 1 && index !== 2) };
  const table = sampleTable({ from: '2024-01-01', to: '2024-01-05' }, (_, index) => (index % 4 === 0 ? {} : null));
  expect(
    partitionCalendar(chosen, table)!
      .days.filter(({ finding }) => finding)
      .map(({ date }) => date),
  ).toEqual(['2024-01-04']);
});
