import { createServer } from 'node:net';
import { freePort } from '../../local/ports';
import { backfillCommand, folderWith } from '../support/command';
import { startFaultProxy } from '../support/fault-proxy';
import { sparkUrl } from '../support/shared-servers';

const cwd = folderWith({
  'ok.sql': "SELECT 'date_start', 'date_end'",
  'empty.sql': '\n',
  'latin.JSON': Buffer.from('{"id": "café"}', 'latin1'),
  'undated.sql': 'SELECT 1',
  'typo.sql': "SELECT 1\nWHERE dt >= '${strat_date}'",
  'quote.sql': "SELECT 'date_start';\nSELECT 'oops",
  'bad.config.ts': "export default { warehouse: { url: 'jdbc:hive2://h', pasword: 'hunter2' } }",
});
const RANGE = ['--from', '20240101', '--to', '20240131'];

let proxy;
beforeAll(async () => {
  proxy = await startFaultProxy(sparkUrl());
});
afterAll(() => proxy.stop());

test.each([
  [['ok.sql', '--from', '20240230', '--to', '20240301'], /--from.*20240230/],
  [['ok.sql', '--from', '20240301', '--to', '20240101'], /2024-03-01.*2024-01-01/],
  [['ok.sql', '--from', '03/04/2024', '--to', '20240501'], /03\/04\/2024/],
  [['ok.sql', '--from', '20240101'], /no end\. Give both --from and --to/],
  [['ok.sql'], /ok\.sql uses date placeholders, so it needs a range/],
  [['absent.sql', ...RANGE], /Cannot read absent\.sql: there is no such file/],
  [['empty.sql', ...RANGE], /empty\.sql is empty/],
  [['undated.sql', ...RANGE], /undated\.sql has no date placeholder/],
  [['typo.sql', ...RANGE], /typo\.sql:2: .*strat_date/],
  [['quote.sql', ...RANGE], /quote\.sql:2: /],
  [['ok.sql', ...RANGE, '--concurrency', '0'], /--concurrency must be a whole number from 1 to 500/],
  [['ok.sql', ...RANGE, '--timeout', '15'], /--timeout must be a time with its unit/],
  [['ok.sql', ...RANGE, '--concurency=2'], /unknown option '--concurency'/],
  [['ok.sql', ...RANGE, '--conf', 'fs.s3a.secret.key=hunter2'], /looks like a secret/],
  [
    ['ok.sql', ...RANGE, '--config', 'bad.config.ts'],
    /warehouse\.pasword is not a known key\. Did you mean "password"/,
  ],
])('run %j is refused before the warehouse hears of it', async (args, message) => {
  const { code, stderr, json } = await backfillCommand(['run', ...args, '-u', proxy.url, '--json'], { cwd });

  expect(json()).toEqual({
    version: 1,
    error: { code: expect.stringMatching(/^invalid-/), message: expect.stringMatching(message) },
  });
  expect(code).toBe(2);
  expect(stderr).toBe(`Error: ${json().error.message}\n`);
  expect(stderr).not.toContain('hunter2');
  expect(proxy.accepted).toBe(0);
});

test('a warehouse that is down gives exit code 3, and names its address', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const { code, json } = await backfillCommand(['run', 'ok.sql', ...RANGE, '-u', `jdbc:hive2://${address}`, '--json'], {
    cwd,
  });

  expect([code, json().error]).toEqual([
    3,
    { code: 'warehouse-unreachable', message: expect.stringContaining(address) },
  ]);
});

test('a Temporal that is down gives exit code 3, and names its address', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const { code, json } = await backfillCommand(['list', '--address', address, '--json']);

  expect([code, json().error]).toEqual([
    3,
    { code: 'temporal-unreachable', message: expect.stringContaining(address) },
  ]);
});

test('a refused login gives exit code 3, and is tried once', async () => {
  // The test Spark takes any password, so this server says no in SASL's own words.
  let logins = 0;
  const refusal = Buffer.from('Error validating the login');
  const server = createServer((socket) => {
    logins++;
    socket
      .on('error', () => undefined)
      .once('data', () => socket.end(Buffer.concat([Buffer.from([3, 0, 0, 0, refusal.length]), refusal])));
  }).listen(0, '127.0.0.1');
  await new Promise((listening) => server.once('listening', listening));
  const url = `jdbc:hive2://127.0.0.1:${(server.address() as { port: number }).port}`;

  const { code, json } = await backfillCommand(
    ['run', 'ok.sql', ...RANGE, '-u', url, '-n', 'etl', '-p', 'wrong', '--json'],
    { cwd },
  );
  server.close();

  expect([code, json().error.code, logins]).toEqual([3, 'login-failed', 1]);
});

test.each([
  [['status', 'no-such-run'], 'not-found'],
  [['list', '--namespace', 'no-such-namespace'], 'invalid-config'],
])('%j is refused as %s', async (args, errorCode) => {
  const { code, json } = await backfillCommand([...args, '--json']);

  expect([code, json().error.code]).toEqual([2, errorCode]);
});

test('a saved record in a legacy code page is refused, since its SQL would be garbled', async () => {
  const { code, stderr } = await backfillCommand(['resume', 'latin.JSON'], { cwd });

  expect([code, stderr]).toEqual([2, expect.stringContaining('latin.JSON is neither UTF-8 nor UTF-16')]);
});
