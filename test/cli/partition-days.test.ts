import { partitionCalendar } from '../../cli/report/partition-days';
import { sampleRun, sampleTable } from './sample-runs';

const YEAR = { from: '2024-01-01', to: '2024-12-31' };

function findings(table, range = YEAR) {
  const days = partitionCalendar(sampleRun(range), table)!.days.filter(({ finding }) => finding);
  return Object.fromEntries(days.map(({ date, finding }) => [date, finding]));
}

test('marks gaps and odd days, but not steady growth', () => {
  const factors = { '2024-03-05': 0.1, '2024-09-09': 10 };
  const table = sampleTable(YEAR, (date, index) =>
    date === '2024-12-31' ? null : { bytes: 1000 * 1.02 ** index * (factors[date] ?? 1) },
  );
  expect(findings(table)).toEqual({ '2024-03-05': 'small', '2024-09-09': 'large', '2024-12-31': 'gap' });
});

test('claims no gap or odd day from a cut list', () => {
  const table = sampleTable(YEAR, (_, index) => (index === 1 ? null : { bytes: index === 9 ? 1 : 1000 }));
  expect(findings({ ...table, partitionsCut: true })).toEqual({ '2024-01-02': 'unlisted' });
});

test('takes a monthly table month by month', () => {
  const table = sampleTable(YEAR, (date) => (date.endsWith('-01') && date !== '2024-06-01' ? {} : null));
  expect(findings(table)).toEqual({ '2024-06-01': 'gap' });
});

test("adds up a day's partitions", () => {
  const day = { from: '2024-01-01', to: '2024-01-01' };
  const table = sampleTable(day);
  const calendar = partitionCalendar(sampleRun(day), {
    ...table,
    partitions: [table.partitions, table.partitions].flat(),
  });
  expect(calendar).toEqual({ unit: 'day', days: [{ date: day.from, files: 24, bytes: 6 * 1024 ** 2 }] });
});
