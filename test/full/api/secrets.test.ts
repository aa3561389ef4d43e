import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { freePort } from '../../../local/ports';
import { backfillCommand, eventually, folderWith, spawnBackfill } from '../../support/command';
import { startFaultProxy } from '../../support/fault-proxy';
import { uniqueName } from '../../support/harness';
import { sparkUrl } from '../../support/shared-servers';
import { temporalCli } from '../../support/temporal-cli';

// Every password starts alike, so that one search finds any of them.
const PLANTED = 'Plant3dSecret';
const SQL = "SELECT if(date_start = 20240102, raise_error('no'), 1) FROM range(1)";
const RUN = ['-e', SQL, '--from', '20240101', '--to', '20240102'];

/** A run's history and description, with every payload decoded. */
async function storedAbout(id: string): Promise<string> {
  const text =
    (await temporalCli('workflow', 'show', '-w', id, '-o', 'json')) +
    (await temporalCli('workflow', 'describe', '-w', id, '-o', 'json'));
  const stored =
    text + [...text.matchAll(/"data": "([^"]*)"/g)].map(([, data]) => Buffer.from(data!, 'base64').toString()).join();
  expect(stored).toContain('date_start');
  return stored;
}

let proxy;
beforeAll(async () => {
  proxy = await startFaultProxy(sparkUrl());
});
afterAll(() => proxy.stop());

test.each([
  [
    'Url',
    () => ({
      args: ['-u', `${proxy.url};user=etl;password=${PLANTED}Url?fs.s3a.secret.key=${PLANTED}Conf#token=${PLANTED}Var`],
    }),
  ],
  ['Flag', () => ({ args: ['-u', proxy.url, '-n', 'etl', '-p', `${PLANTED}Flag`] })],
  ['File', () => ({ args: ['-u', proxy.url, '-n', 'etl', '-w', 'password', '-i', 'init.sql'] })],
  [
    'Env',
    () => ({ args: [], env: { BACKFILL_URL: proxy.url, BACKFILL_USER: 'etl', BACKFILL_PASSWORD: `${PLANTED}Env` } }),
  ],
])('a password given by %s reaches the warehouse and nothing else', async (place, given) => {
  const { args, env } = given() as { args: string[]; env?: NodeJS.ProcessEnv };
  const cwd = folderWith({ password: `${PLANTED}File\r\n`, 'init.sql': `SET fs.azure.account.key=${PLANTED}Init;` });
  const id = uniqueName('secret');

  const { code, stdout, stderr } = await backfillCommand(['run', ...RUN, '--id', id, '--json', ...args], { cwd, env });

  expect(code).toBe(1);
  expect(proxy.sent).toContain(`\0etl\0${PLANTED}${place}`);
  expect(stdout + stderr + (await storedAbout(id))).not.toContain(PLANTED);
});

test("the passwords in a worker's configuration reach no history, log, record or report", async () => {
  const called: string[] = [];
  const hook = createServer((request, response) => response.writeHead(500).end(String(called.push(request.url!))));
  const [hookPort, deadPort] = [await freePort(), await freePort()];
  hook.listen(hookPort, '127.0.0.1');
  const config = {
    warehouse: { url: proxy.url, user: 'etl', password: `${PLANTED}Config` },
    databases: {
      app: { url: `postgres://app:${PLANTED}InUrl@127.0.0.1:${deadPort}/app`, password: `${PLANTED}Database` },
    },
    webhooks: { chat: `http://127.0.0.1:${hookPort}/${PLANTED}Hook` },
  };
  const cwd = folderWith({
    'temporal.config.ts': `export default ${JSON.stringify(config)}`,
    'export.yaml': `steps: { out: { query: "SELECT date_start AS dt", export: { database: app, table: t, dateColumn: dt } } }`,
  });
  const queue = ['--task-queue', uniqueName('secret')];
  const worker = spawnBackfill(['worker', ...queue], { cwd });
  let seen = '';
  try {
    await eventually('the worker polls', () => worker.output().includes('RUNNING'));
    for (const args of [
      [...RUN, '--webhook', 'chat'],
      ['export.yaml', ...RUN.slice(2)],
    ]) {
      const id = (await backfillCommand(['start', ...args, ...queue], { cwd })).stdout.trim();
      const { stdout, stderr } = await backfillCommand(['status', id, '--watch', '--json'], { cwd });
      await backfillCommand(['report', id, '--html', 'page.html'], { cwd });
      seen += stdout + stderr + (await storedAbout(id)) + readFileSync(join(cwd, 'page.html'), 'utf8');
    }
  } finally {
    worker.child.kill('SIGTERM');
    await worker.finished;
    hook.close();
  }

  expect(proxy.sent).toContain(`${PLANTED}Config`);
  expect(called).toContain(`/${PLANTED}Hook`);
  expect(seen).toContain(`127.0.0.1:${deadPort}`);
  expect(seen + worker.output()).not.toContain(PLANTED);
});

test.each([
  [['-u', `jdbc:hive2:///db;password=${PLANTED}`]],
  [['-u', `jdbc:mysql://root:${PLANTED}@127.0.0.1/db`]],
  [['--warehouse', `jdbc:hive2://127.0.0.1/db;password=${PLANTED}`]],
  [[`--pasword=${PLANTED}`]],
  [['--conf', `${PLANTED}`]],
])('the refusal of %j does not repeat the password', async (args) => {
  for (const command of ['run', 'start'].slice(0, args[0] === '--warehouse' ? 2 : 1)) {
    const { code, stdout, stderr } = await backfillCommand([command, ...RUN, ...args, '--json']);

    expect(code).toBe(2);
    expect(stdout + stderr).not.toContain(PLANTED);
  }
});
