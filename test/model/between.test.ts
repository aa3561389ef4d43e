import { hoursAt } from '../../model/calendar/between';

const at = (hours: string, now: string) => {
  const { isOpen, until } = hoursAt(hours, Date.parse(now));
  return [isOpen, new Date(until).toISOString().slice(0, 16)];
};

test.each([
  ['22:00-06:00', '2024-03-01T12:00:30Z', false, '2024-03-01T22:00'],
  ['22:00-06:00', '2024-03-01T22:00:00Z', true, '2024-03-02T06:00'],
  ['9:30-17:00 Asia/Shanghai', '2024-03-01T00:00:00Z', false, '2024-03-01T01:30'],
  // The clocks go forward that night, and skip 02:30.
  ['22:00-06:00 America/New_York', '2024-03-10T04:00:00Z', true, '2024-03-10T10:00'],
  ['02:30-04:00 America/New_York', '2024-03-10T06:00:00Z', false, '2024-03-10T07:00'],
])('%s at %s', (hours, now, isOpen, until) => {
  expect(at(hours, now)).toEqual([isOpen, until]);
});

test.each(['22-06', '06:00-06:00', '25:00-06:00', '22:00-06:00 Mars/Olympus'])('%s is refused', (hours) => {
  expect(() => hoursAt(hours, 0)).toThrow(/such as/);
});
