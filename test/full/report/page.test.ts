import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser } from 'playwright-core';
import { renderReport } from '../../../cli/report/page';
import type { RunRecord } from '../../../model/record/types';
import { at, dailyRun, failure, LONG_RANGE, START, sampleRun, sampleTable, withWindows } from '../../cli/sample-runs';
import { launchBrowser } from '../../support/browser';

const YEAR = { from: '2024-01-01', to: '2024-12-31' };
let browser: Browser;
let folder: string;

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'backfill-report-'));
  browser = await launchBrowser();
}, 600_000);

afterAll(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

/** Opens the report as a user would, from a file. `events` has every other request, policy breach and dialog. */
async function open(record: RunRecord, options = {}) {
  const file = join(folder, 'report.html');
  writeFileSync(file, renderReport(record, START + 75_000));
  const page = await browser.newPage({ offline: true, ...options });
  const url = pathToFileURL(file).href;
  const events: string[] = [];
  page.on('request', (request) => request.url() !== url && events.push(request.url()));
  page.on('console', (message) => events.push(message.text()));
  page.on('dialog', (dialog) => events.push(dialog.message()) && dialog.dismiss());
  await page.goto(url);
  return { page, events };
}

test('shows each failure with its SQL, and attempts side by side as they ran', async () => {
  const run = sampleRun({ seconds: (index) => (index === 10 ? 200 : 60) });
  const { page, events } = await open(withWindows(run, { 2: failure('Division by zero'), 5: failure('Overflow', 9) }));

  expect(await page.locator('#failures .message').allTextContents()).toEqual(['Division by zero', 'Overflow']);
  expect(await page.locator('#failures pre').last().textContent()).toContain('line 9INSERT OVERWRITE TABLE dw.sales\n');
  const box = async (month: string) =>
    (await page.locator('.attempt', { hasText: month }).locator('rect').boundingBox())!;
  const [january, february, may, november] = await Promise.all(['2024-01', '2024-02', '2024-05', '2024-11'].map(box));
  expect(february.x).toBeCloseTo(january.x);
  expect(february.y).toBeGreaterThan(january.y + january.height - 1);
  expect(may.y).toBeCloseTo(january.y);
  expect(november.width / january.width).toBeCloseTo(200 / 60, 1);
  expect(await page.locator('.attempt.straggler').allTextContents()).toEqual([expect.stringContaining('2024-11')]);
  expect(events).toEqual([]);
});

test.each([
  ['light', 1280, 'rgb(245, 246, 248)'],
  ['dark', 390, 'rgb(14, 17, 23)'],
])('holds 3,000 windows, %s and %d pixels wide', async (colorScheme, width, background) => {
  const table = sampleTable(LONG_RANGE, (date) => (date === '2020-02-29' ? null : {}));
  const record = { ...dailyRun({ ...LONG_RANGE, concurrency: 20 }), tables: [table] };
  const { page, events } = await open(record, { colorScheme, viewport: { width, height: 800 } });

  expect(await page.locator('.attempt').count()).toBe(3000);
  expect(await page.locator('figure.bytes rect').count()).toBe(3000);
  expect(await page.locator('.findings').textContent()).toContain('1 day with no data: 2020-02-29');
  expect(await page.evaluate('getComputedStyle(document.body).backgroundColor')).toBe(background);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
  expect(events).toEqual([]);
});

test('draws fused days as one bar', async () => {
  const run = dailyRun({ from: '2024-01-01', to: '2024-02-29', concurrency: 2 });
  const windows = run.windows.map((window) => ({
    ...window,
    timeline: [{ startedAt: at(0), endedAt: at(window.from! < '2024-02' ? 30 : 40), worker: 'one' }],
  }));
  const { page } = await open({ ...run, windows });

  expect(await page.locator('.attempt text').allTextContents()).toEqual(['2024-01', '2024-02']);
  expect(await page.locator('#timeline').textContent()).not.toContain('keeps times');
});

test('shows a running pipeline, and says when times are missing', async () => {
  const steps = [
    { name: 'clean', window: 'month' as const, needs: [] },
    { name: 'sales', window: 'month' as const, needs: ['clean'] },
  ];
  const { page } = await open(withWindows(sampleRun({ steps, now: 75 }), { 0: { timeline: undefined } }));

  expect(await page.locator('#under-way tbody tr').count()).toBe(4);
  expect(await page.locator('.graph .edge').count()).toBe(1);
  expect(await page.locator('.node').first().textContent()).toContain('4/12 done');
  expect(await page.locator('#timeline').textContent()).toContain('keeps times for 7 of 8 attempts');
});

test('shows a compaction before and after, and says when the list is cut', async () => {
  const table = sampleTable(YEAR, (_, index) => (index < 9 ? { files: 1 } : null));
  const tables = [
    { ...table, files: 366, partitionCount: 366, partitionsCut: true, before: { files: 4392, bytes: 9 } },
  ];
  const { page } = await open({ ...sampleRun(), type: 'compact', tables });

  expect(await page.locator('.compare strong').allTextContents()).toEqual(['4,392 files', '366 files']);
  expect(await page.locator('.notice').textContent()).toContain('worst 9 of 366 partitions');
  expect(await page.locator('.gap').count()).toBe(0);
});

test('keeps hostile text as text, in every text field of a saved record', async () => {
  const text = `"'></title></style></svg><img src=x onerror=alert(1)><script>alert(2)</script>" onclick="alert(3)`;
  const window = { step: text, from: text, to: text, attempts: 2, error: text, total: text };
  const details = {
    statement: { line: text, sql: text, progress: text },
    timeline: [{ startedAt: at(0), endedAt: at(9), worker: text, error: text }],
    results: [{ name: text, columns: [text], rows: [[text]] }],
  };
  const partition = { name: text, date: text, reason: text, action: text };
  const table = { ...sampleTable(YEAR, (_, index) => (index ? {} : partition)), name: text, partitionsCut: true };
  const record = {
    ...sampleRun({ now: 75 }),
    ...{ id: text, from: text, to: text, concurrency: text, warnings: [text], error: { message: text } },
    steps: [text, `${text}2`].map((name) => ({ name, window: text, needs: [text] })),
    windows: ['failed', 'unknown', 'skipped', 'running', 'done'].map((status) => ({ ...window, ...details, status })),
    tables: [table],
  };

  for (const status of ['running', text]) {
    const { page, events } = await open({ ...record, status });
    expect(await page.locator('img, script, [onerror], [onclick]').count()).toBe(0);
    for (const place of ['h1', '#failures code', '#warnings li', '#results td', '.node title', '#tables h3']) {
      expect(await page.locator(place).first().textContent()).toContain(text);
    }
    expect(events).toEqual([]);
  }
});

test('would run no script even if one got into the page', async () => {
  const page = await browser.newPage({ offline: true });
  await page.setContent(renderReport(sampleRun()).replace('</main>', '<script>document.title = "ran"</script></main>'));
  expect(await page.title()).toBe('sales-2024: completed');
});
