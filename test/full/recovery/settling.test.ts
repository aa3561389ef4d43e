// A statement that is unsafe to repeat, cut short by kill -9, needs no person to settle it.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { useKilledRuns } from '../../recovery/killed-runs';
import { onceEach, usePuppets } from '../../recovery/puppet';
import { attemptsOf, runArguments, statesOf, useTemporal } from '../../recovery/support';
import { useFixture } from '../../safety/fixture';
import { eventually } from '../../support/command';
import { startFaultProxy } from '../../support/fault-proxy';
import { uniqueName } from '../../support/harness';

const db = useFixture();
const { killedRun, spawn } = useKilledRuns(db);
const puppet = usePuppets(db);
const temporal = useTemporal();

test('what an interrupted append left in partitions that were empty is cleared, registered or not', async () => {
  const { table, args } = await killedRun('INTO');
  const folder = await db.folderOf(table.table);
  cpSync(join(folder, 'dt=20240101'), join(folder, 'dt=20240102'), { recursive: true });
  await table.release(2);

  const { code, json } = await spawn(args).finished;
  expect([code, attemptsOf(json())]).toEqual([0, [1, 2, 1]]);
  expect(await table.rows()).toEqual(onceEach(1, 2, 3));
});

test('an append whose connection is lost is settled, also with no retry left', async () => {
  const [table, proxy] = [await puppet('INTO'), await startFaultProxy(db.url())];
  await table.hold(1);
  const command = spawn([...runArguments(table.sql, proxy.url, 1), '--retries', '0']);
  await table.started(1);
  proxy.cut();
  await eventually('the second attempt has begun', () => command.output().includes('(try 2)'));
  await table.release(1);

  const { json } = await command.finished.finally(proxy.stop);
  expect([statesOf(json()), attemptsOf(json())]).toEqual([['done'], [2]]);
  expect(await table.rows()).toEqual(onceEach(1));
});

test("a second append that failed cleanly is still settled by the first one's evidence", async () => {
  const [table, proxy] = [await puppet('INTO'), await startFaultProxy(db.url())];
  const first = `INSERT INTO TABLE ${table.table} PARTITION (dt = '\${date_start}') SELECT 9, 'first'`;
  const second = table.sql.replace(
    "raise_error('told to fail')",
    "reflect('java.io.File', 'createTempFile', 'not', '/here')",
  );
  await table.fail(1);
  const command = spawn([...runArguments(`${first}; ${second}`, proxy.url, 1), '--retries', '9']);
  await eventually('the second attempt has begun', () => command.output().includes('(try 2)'));
  await table.hold(1);
  await table.started(1);
  // A failing attempt has a pulse too, but not two.
  await table.started(1);
  proxy.cut();
  await table.release(1);

  expect(statesOf((await command.finished.finally(proxy.stop)).json())).toEqual(['done']);
  expect(await table.rows()).toEqual([...onceEach(1), '20240101/9']);
});

test.each(['--keep-old', '--stage'])(
  '%s goes on over the folder of a table of its own that a crash cut short',
  async (flag) => {
    const [table, proxy] = [await puppet(), await startFaultProxy(db.url())];
    await db.execute(`INSERT INTO ${table.table} PARTITION (dt = '20240101') VALUES (7, 'old')`);
    const home = dirname(await db.folderOf(table.table));
    // A kept table is looked for before it is made. A staged one is made again by the next attempt.
    const named = proxy.stallAfter(
      flag === '--stage' ? /CREATE TABLE IF NOT EXISTS \S+__stage_/ : /DESCRIBE[^\0]+__kept_/,
    );
    const command = spawn([...runArguments(table.sql, proxy.url, 1), flag]);
    await named;
    const name = /\w+__(?:kept|stage)_[0-9a-f_]{30}/.exec(proxy.sent)![0];
    if (flag === '--stage') {
      await eventually('it is made', async () => (await db.rows(`SHOW TABLES LIKE '${name}'`)).length > 0);
      await db.execute(`DROP TABLE ${name}`);
    }
    mkdirSync(join(home, name), { recursive: true });
    writeFileSync(join(home, name, 'part-half-written'), 'PAR1');
    proxy.resume();
    if (flag === '--stage') proxy.cut();

    expect(statesOf((await command.finished.finally(proxy.stop)).json())).toEqual(['done']);
    expect(await table.rows()).toEqual(onceEach(1));
  },
);

test('an append to a partition that had rows stays in doubt, and nothing is cleared', async () => {
  const table = await puppet('INTO');
  await db.execute(`INSERT INTO ${table.table} PARTITION (dt = '20240101') VALUES (7, 'old')`);
  const args = [
    'run',
    '-e',
    table.sql,
    '--from',
    '20240101',
    '--to',
    '20240101',
    '--allow-append',
    '-u',
    db.url(),
    '--json',
  ];
  await table.hold(1);
  const { child } = spawn(args);
  await table.started(1);
  child.kill('SIGKILL');

  expect(statesOf((await spawn(args).finished).json())).toEqual(['unknown']);
  await table.release(1);
  expect(await table.rows()).toEqual(['20240101/7']);
});

test('a CREATE TABLE AS of a table that was absent is done again, over the files that it left', async () => {
  const [table, made] = [await puppet(), uniqueName('made')];
  const sql = `CREATE TABLE ${made}_\${date_start} USING parquet AS ${table.sql.replace(/^.*?SELECT (.*?),/s, 'SELECT $1 AS id,').replace(/'currentTimeMillis'\) FROM/, "'currentTimeMillis') AS stamp FROM")}`;
  const args = ['run', '-e', sql, '--from', '20240101', '--to', '20240101', '-u', db.url(), '--json'];
  await table.hold(1);
  const { child } = spawn(args);
  await table.started(1);
  child.kill('SIGKILL');
  await table.stopped(1);
  const folder = join(dirname(await db.folderOf(table.table)), `${made}_20240101`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'part-half-written'), 'PAR1');
  await table.release(1);

  expect(statesOf((await spawn(args).finished).json())).toEqual(['done']);
  expect(await db.rows(`SELECT count(*) FROM ${made}_20240101`)).toEqual([[3]]);
});

test("a dead worker's window is handed on by the same command, and not by its heartbeat's timeout", async () => {
  const { table, id, args } = await killedRun();
  const second = spawn(args);
  await eventually(
    'the second attempt has begun',
    async () => (await db.api().status(id)).windows[1]?.timeline?.length === 2,
  );
  const { error } = (await db.api().status(id)).windows[1] ?? {};
  await table.release(2);

  expect(error).toBe('The worker stopped answering.');
  expect((await second.finished).code).toBe(0);
  const { events } = await temporal().workflow.getHandle(id).fetchHistory();
  const failures = events?.flatMap((event) => event.activityTaskStartedEventAttributes?.lastFailure ?? []);
  expect(failures?.map((failure) => Boolean(failure.timeoutFailureInfo))).toEqual([false]);
});
