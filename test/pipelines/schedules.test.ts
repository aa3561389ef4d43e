import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { Client, Connection } from '@temporalio/client';
import { eventually } from '../support/command';
import { uniqueName, useHarness } from '../support/harness';
import { temporalAddress } from '../support/shared-servers';

const sql = "SELECT '${date_start}', '${date_end}'";
const posts: { id: string }[] = [];
const hook = createServer(async (request, response) => {
  if (request.url === '/ok') posts.push((await json(request)) as { id: string });
  response.writeHead(request.url === '/ok' ? 204 : 500).end();
});
const hookUrl = (path: string) => `http://127.0.0.1:${(hook.address() as AddressInfo).port}${path}`;
let client: Client;

beforeAll(async () => {
  await once(hook.listen(0, '127.0.0.1'), 'listening');
  client = new Client({ connection: await Connection.connect({ address: temporalAddress() }) });
});
afterAll(async () => {
  hook.close().closeAllConnections();
  await client.connection.close();
});

const harness = useHarness(undefined, () => ({ webhooks: { team: hookUrl('/ok'), broken: hookUrl('/secret') } }));
const listed = async (id: string) => (await harness.api().listSchedules()).find((schedule) => schedule.id === id);

test('a scheduled run counts its days from when it was due, in its zone, and reports its end', async () => {
  const id = uniqueName('nightly');
  const input = { sql, last: '3d', timeZone: 'Asia/Shanghai', webhook: 'team' };
  await harness.api().createSchedule(input, { id, cron: '0 3 2 3 *' });
  try {
    // 03:00 on 2 March in Shanghai is still 1 March in UTC.
    const day = { start: new Date('2024-03-01T00:00:00Z'), end: new Date('2024-03-02T00:00:00Z') };
    await client.schedule.getHandle(id).backfill(day);
    const post = await eventually('the webhook is called', () => posts.find((body) => body.id.startsWith(id)));

    expect(post).toMatchObject({ status: 'completed', from: '2024-02-28', to: '2024-03-01', counts: { done: 2 } });
    const { windows } = await harness.api().follow(post.id);
    expect(windows.map(({ results }) => results?.[0]?.rows[0])).toEqual([
      ['20240228', '20240229'],
      ['20240301', '20240301'],
    ]);

    expect(await eventually('it is listed', () => listed(id))).toMatchObject({ cron: '0 3 2 3 *', last: '3d' });
    await harness.api().pauseSchedule(id);
    expect((await client.schedule.getHandle(id).describe()).state.paused).toBe(true);
    await harness.api().resumeSchedule(id);
    expect((await client.schedule.getHandle(id).describe()).state.paused).toBe(false);
    await expect(harness.api().createSchedule(input, { id, cron: '0 3 2 3 *' })).rejects.toThrow(/already/);
  } finally {
    await harness.api().deleteSchedule(id);
  }
  await expect(harness.api().pauseSchedule(uniqueName('none'))).rejects.toMatchObject({ code: 'not-found' });
});

test.each([
  [{ from: '20240101', to: '20240102' }, '0 3 * * *', /range that moves/],
  [{}, '0 3 * * *', /range that moves/],
  [{ last: '0d' }, '0 3 * * *', /holds no day/],
  [{ last: '3d', timeZone: 'Mars/Olympus' }, '0 3 * * *', /not a time zone/],
  [{ last: '3d' }, 'nightly', /five fields/],
  [{ last: '3d' }, '0 25 * * *', /five fields/],
  [{ last: '3d' }, '0 0 3 * * *', /five fields/],
  [{ last: '3d' }, '', /five fields/],
])('a schedule of %j at "%s" is refused', async (input, cron, message) => {
  await expect(harness.api().createSchedule({ sql, ...input }, { cron })).rejects.toMatchObject({
    code: 'invalid-input',
    message: expect.stringMatching(message),
  });
});

test('a webhook hears of a failure', async () => {
  const { id } = await harness.run({ sql: "SELECT raise_error('no') FROM range(1)", webhook: 'team' });

  expect(posts.find((post) => post.id === id)).toMatchObject({ status: 'failed', counts: { failed: 1 } });
});

test('a webhook that fails is a warning, which does not show its URL', async () => {
  const record = await harness.run({ sql: 'SELECT 1', webhook: 'broken' });

  expect(record.status).toBe('completed');
  expect(record.warnings).toContain("The webhook was not told of the run's end: it answered HTTP 500.");
  expect(JSON.stringify(record)).not.toContain('/secret');
});
