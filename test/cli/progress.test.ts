import { EventEmitter } from 'node:events';
import fc from 'fast-check';
import { estimateTimeLeft } from '../../cli/view/estimate';
import { drawFrame } from '../../cli/view/frame';
import { createProgress } from '../../cli/view/live';
import { inColour, withoutColour } from '../../cli/view/symbols';
import { clean, widthOf } from '../../cli/view/typesetting';
import { at, dailyRun, failure, LONG_RANGE, START, sampleRun, withWindows } from './sample-runs';

const after = (seconds: number) => START + seconds * 1000;
const frame = (record, seconds: number) =>
  drawFrame(record, { columns: 79, rows: 23, paint: withoutColour }, after(seconds), 2);
const fiftySteps = Array.from({ length: 50 }, (_, index) => ({
  name: `步骤_with_a_rather_long_name_${index}`,
  window: (['month', 'week', null, 'quarter'] as const)[index % 4] ?? null,
  needs: [],
}));

function output(properties = {}) {
  const stream = Object.assign(new EventEmitter(), { text: '', ...properties });
  return Object.assign(stream, { write: (text: string) => (stream.text += text) }) as typeof stream &
    NodeJS.WriteStream;
}

describe('the live view', () => {
  test('shows the calendar, failures, retries with their cause, and statements with their age', () => {
    const record = withWindows(sampleRun({ now: 75 }), {
      1: failure('Division by zero'),
      5: {
        attempts: 2,
        timeline: [
          { startedAt: at(60), endedAt: at(65), worker: 'w', error: 'Connection reset' },
          { startedAt: at(70), worker: 'w' },
        ],
      },
      11: { error: 'another run holds these dates' },
    });
    expect(frame(record, 75)).toEqual([
      'sales-2024: running, 3 of 12 windows done, 1m 15s, about 2m left',
      '',
      '      Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec',
      '2024   ■   X   ■   ■   >   !   >   >   ·   ·   ·   ~',
      '',
      '■ 3 done  > 3 running  ! 1 retrying  X 1 failed  ~ 1 waiting  · 3 pending',
      '',
      'X 2024-02          line 7: Division by zero',
      '! 2024-06      5s  try 2: Connection reset',
      '> 2024-05     15s  line 7: INSERT OVERWRITE TABLE dw.sales PARTITION (dt) SELE…',
      '> 2024-07     15s  line 7: INSERT OVERWRITE TABLE dw.sales PARTITION (dt) SELE…',
      '> 2024-08     15s  line 7: INSERT OVERWRITE TABLE dw.sales PARTITION (dt) SELE…',
      '~ 2024-12          another run holds these dates',
    ]);
  });

  test('puts each day in its place, also in a reversed run', () => {
    const record = dailyRun({ from: '2024-01-30', to: '2024-02-03', now: 61 });
    expect(frame({ ...record, windows: record.windows.toReversed() }, 61).slice(3, 5)).toEqual([
      `2024-01  ${' '.repeat(29)}■■`,
      '2024-02  ■■>',
    ]);
  });

  test('fits any terminal, with 3,000 windows or 50 steps', () => {
    const records = [
      sampleRun({ now: 75 }),
      dailyRun({ from: '2023-01-01', now: 900 }),
      dailyRun({ ...LONG_RANGE, concurrency: 64, now: 900 }),
      sampleRun({ steps: fiftySteps, now: 900 }),
      sampleRun({ steps: fiftySteps.slice(0, 4), now: 200 }),
    ].map((record) => ({ ...withWindows(record, { 1: failure('除以零\n'.repeat(99)) }), id: '销售'.repeat(60) }));
    const sizes = [fc.integer({ min: 1, max: 140 }), fc.integer({ min: 1, max: 70 })] as const;
    fc.assert(
      fc.property(fc.constantFrom(...records.keys()), ...sizes, (which, columns, rows) => {
        const lines = drawFrame(records[which]!, { columns, rows, paint: inColour }, after(900), 2);
        expect(lines.length).toBeLessThanOrEqual(rows);
        expect(lines.filter((line) => widthOf(clean(line)) > columns || line.includes('\n'))).toEqual([]);
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  test('does not lose one failure among 3,000 windows or 50 steps', () => {
    const long = withWindows(dailyRun({ ...LONG_RANGE, now: 40_000 }), { 1501: failure('no') });
    expect(frame(long, 40_000).join('\n')).toMatch(/■X■/);
    const wide = sampleRun({ steps: fiftySteps, now: 100 });
    expect(frame(withWindows(wide, { [wide.windows.length - 2]: failure('no') }), 100).join('\n')).toMatch(/·X·/);
  });
});

describe('the time left', () => {
  const estimate = (record, seconds: number) => estimateTimeLeft(record, after(seconds));

  test('is the true time when windows are alike', () => {
    expect(estimate(sampleRun({ now: 75 }), 75)).toBe(105_000);
  });

  test('goes by the windows seen at once, not by a cap that is never reached', () => {
    expect(estimate({ ...sampleRun({ concurrency: 1, now: 240 }), concurrency: 10 }, 240)).toBe(480_000);
  });

  test('is not guessed too early, while paused, for an unseen step, or behind a straggler', () => {
    expect(estimate(sampleRun({ now: 30 }), 30)).toBeUndefined();
    expect(estimate({ ...sampleRun({ now: 75 }), status: 'paused' }, 75)).toBeUndefined();
    expect(estimate(sampleRun({ steps: fiftySteps.slice(0, 2), now: 75 }), 75)).toBeUndefined();
    expect(estimate(sampleRun({ seconds: (index) => (index ? 60 : 9000), now: 200 }), 200)).toBeUndefined();
  });
});

describe('createProgress', () => {
  const environment = process.env;
  beforeEach(() => {
    process.env = { TERM: 'xterm' };
  });
  afterEach(() => {
    process.env = environment;
  });

  function show(properties, ...records) {
    const stream = output(properties);
    const progress = createProgress(stream);
    for (const record of records) progress.update(record);
    progress.stop();
    return stream.text;
  }

  test('writes one plain line for each change when there is no terminal', () => {
    const run = (now: number) => sampleRun({ to: '2024-02-29', concurrency: 1, now });
    const retrying = withWindows(run(70), { 1: { attempts: 2, error: 'Connection\nreset' } });
    const failed = withWindows(run(80), { 1: failure('\x1b[31mDivision by zero') });
    const inspecting = { ...run(0), phase: 'inspecting', windows: [] };
    const text = show({}, inspecting, run(1), run(2), run(61), retrying, retrying, { ...failed, phase: 'counting' });
    expect(text.split('\n')).toEqual([
      'sales-2024: running, 0 of 2 windows done',
      '[1/2] 2024-01 done in 1m 00s',
      '[1/2] 2024-02 retrying (try 2): Connection reset',
      '[1/2] 2024-02 failed at line 7: Division by zero',
      'counting files, 1 of 2 windows done',
      '',
    ]);
  });

  test('does not list the finished windows of a continued run', () => {
    expect(show({}, dailyRun({ ...LONG_RANGE, now: 40_000 }))).toBe(
      'sales-2024: running, 2,664 of 3,000 windows done\n',
    );
  });

  test('gives neighbours that end together one line', () => {
    const run = (now: number) => dailyRun({ to: '2024-02-29', concurrency: 31, now });
    expect(show({}, run(1), run(61)).split('\n').slice(1)).toEqual(['[31/60] 2024-01 (31 windows) done in 1m 00s', '']);
  });

  test('says nothing of a run that is refused', () => {
    const inspecting = { ...sampleRun({ now: -1 }), phase: 'inspecting' };
    expect(show({}, { ...inspecting, phase: undefined }, inspecting, { ...inspecting, status: 'failed' })).toBe('');
  });

  test.each([undefined, 'The worker stopped answering.'])('a resumed window is not retrying (%s)', (error) => {
    const resumed = withWindows(sampleRun({ now: 1 }), { 0: { attempts: 2, error } });
    expect(show({}, resumed)).toBe('sales-2024: running, 0 of 12 windows done\n');
  });

  test('honours NO_COLOR and TERM=dumb', () => {
    const record = sampleRun({ now: 75 });
    expect(show({ isTTY: true }, record)).toContain('\x1b[32m■');
    process.env.NO_COLOR = '1';
    expect(show({ isTTY: true }, record)).not.toMatch(/\[[\d;]+m/);
    process.env.TERM = 'dumb';
    expect(show({ isTTY: true }, record)).not.toContain('\x1b');
  });

  test('never leaves the cursor hidden, redraws on a resize, and is silent once stopped', () => {
    const stream = output({ isTTY: true, columns: 80, rows: 24 });
    const progress = createProgress(stream);
    progress.update(withWindows(sampleRun({ now: 75 }), { 0: failure('\x1b]0;title\x07') }));
    expect(stream.text.endsWith('\x1b[?25h')).toBe(true);
    expect(stream.text).not.toContain('title');

    Object.assign(stream, { text: '', columns: 40, rows: 8 }).emit('resize');
    const lines = clean(stream.text).trim().split('\n');
    expect(lines[0]).toContain('sales-2024');
    expect(lines.length).toBeLessThan(8);
    expect(Math.max(...lines.map(widthOf))).toBeLessThan(40);

    progress.stop();
    stream.text = '';
    progress.update(sampleRun({ now: 130 }));
    expect([stream.text, stream.listenerCount('resize')]).toEqual(['', 0]);
  });
});
