import { summarize } from '../../../cli/view/summary';
import { statesOf } from '../../recovery/support';
import { eventually } from '../../support/command';
import { uniqueName, useHarness } from '../../support/harness';

const harness = useHarness();
const MINUTE_MS = 60_000;

test('no window starts outside its hours, the status says when, and then the run goes on', async () => {
  const opens = new Date(Math.ceil((Date.now() + 15_000) / MINUTE_MS) * MINUTE_MS);
  const inShanghai = (offsetMs: number) =>
    new Date(opens.getTime() + offsetMs + 480 * MINUTE_MS).toISOString().slice(11, 16);
  const hours = { between: `${inShanghai(0)}-${inShanghai(60 * MINUTE_MS)}`, timeZone: 'Asia/Shanghai' };
  const { id } = await harness
    .api()
    .start(
      { sql: 'SELECT date_start', window: 'month', from: '2024-01', to: '2024-02', ...hours },
      { id: uniqueName('run') },
    );
  await eventually('it waits', async () => (await harness.api().status(id)).waitsUntil);

  const waiting = await harness.api().status(id);
  expect([waiting.waitsUntil, statesOf(waiting)]).toEqual([opens.toISOString(), ['pending', 'pending']]);
  expect(summarize(waiting)).toContain('waiting until');
  const { status, windows } = await harness.api().follow(id);
  expect([
    status,
    windows.map(({ timeline }) => Date.parse(timeline?.[0]?.startedAt ?? '') >= opens.getTime()),
  ]).toEqual(['completed', [true, true]]);
});
