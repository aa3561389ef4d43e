import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { endProcess, identify } from '../../local/processes';
import { readState } from '../../local/server-state';
import { ensureTemporal, localStatus, stopLocal } from '../../local/servers';
import { temporalBinary } from '../../local/temporal-binary';
import { listeningHosts } from './listening';
import { fakeProgram, leaveState, occupyPort, otherCommand, until, useFreshHome } from './support';

const home = useFreshHome();
const ENSURE = `load('./local/servers').ensureTemporal().then((server) => console.log(server.address))`;
const VERSION = `[ "$1" = --version ] && { echo "temporal version 1.10.0 (Server 1.33.0)"; exit; }`;

const status = async () => (await localStatus()).find(({ name }) => name === 'temporal')!;

async function withClient<T>(address: string, use: (client: Client) => Promise<T>): Promise<T> {
  const connection = await Connection.connect({ address });
  return use(new Client({ connection })).finally(() => connection.close());
}

function retentionDays(address: string): Promise<number> {
  return withClient(address, async (client) => {
    const { config } = await client.workflowService.describeNamespace({ namespace: 'default' });
    return Number(config?.workflowExecutionRetentionTtl?.seconds) / 86_400;
  });
}

const startRun = (address: string, workflowId: string) =>
  withClient(address, (client) => client.workflow.start('anything', { workflowId, taskQueue: 'nobody' }));

const runStatus = (address: string, id: string) =>
  withClient(address, async (client) => (await client.workflow.getHandle(id).describe()).status.name);

function putOnPath(script: string): void {
  fakeProgram(join(home(), 'bin'), 'temporal', script);
  process.env.PATH = join(home(), 'bin') + delimiter + process.env.PATH;
}

test('commands at once share one server, which outlives them, keeps runs 90 days and stays on loopback', async () => {
  process.env.TEMPORAL_NAMESPACE = 'of-another-server';
  const addresses = await Promise.all([1, 2, 3].map(() => otherCommand(ENSURE).output));

  const onProgress = jest.fn();
  const { address, uiUrl } = await ensureTemporal({ onProgress });
  expect(addresses).toEqual([address, address, address]);
  expect(onProgress).not.toHaveBeenCalled();
  expect(await retentionDays(address)).toBe(90);
  expect((await fetch(`${uiUrl}/api/v1/namespaces/default`)).status).toBe(200);
  expect(await status()).toMatchObject({ running: true, address, uiUrl, dataDir: join(home(), 'temporal') });
  expect(listeningHosts((await status()).pid!)).toEqual(['127.0.0.1']);

  expect(await stopLocal(['spark'])).toEqual([]);
  expect(await stopLocal()).toEqual(['temporal']);
  expect(await stopLocal()).toEqual([]);
  expect(await status()).toMatchObject({ running: false });
});

test('a killed server comes back with its runs: on its old port, or on another if that is taken', async () => {
  const { port } = await leaveState(home(), 'temporal');
  const first = await ensureTemporal();
  expect(first.address).toBe(`127.0.0.1:${port}`);
  await startRun(first.address, 'kept');
  await endProcess(identify((await status()).pid!)!, 'SIGKILL');
  expect(await status()).toMatchObject({ running: false });

  expect(await ensureTemporal()).toEqual(first);
  expect(await runStatus(first.address, 'kept')).toBe('RUNNING');

  await stopLocal();
  const [rpc, ui] = [await occupyPort(), await occupyPort()];
  await leaveState(home(), 'temporal', { port: rpc.port, uiPort: ui.port });
  const moved = await ensureTemporal();
  expect(moved.address).not.toBe(`127.0.0.1:${rpc.port}`);
  expect((await fetch(moved.uiUrl)).status).toBe(200);
  expect(await runStatus(moved.address, 'kept')).toBe('RUNNING');
  rpc.server.close();
  ui.server.close();
});

test('a port that is taken just before the server binds it is given up for another', async () => {
  const { port } = await leaveState(home(), 'temporal');
  const rival = await occupyPort();
  rival.server.close();
  const proceed = join(home(), 'proceed');
  putOnPath(`while [ "$3" = --disable-config-file ] && [ ! -e "${proceed}" ]; do sleep 0.05; done
    PATH="${process.env.PATH}" exec "${await temporalBinary()}" "$@"`);

  const starting = ensureTemporal();
  await until(async () => (await status()).running);
  await new Promise<void>((resolve) => rival.server.listen(port, '127.0.0.1', resolve));
  writeFileSync(proceed, '');

  const { address } = await starting;
  expect(address).not.toBe(`127.0.0.1:${port}`);
  expect(await retentionDays(address)).toBe(90);
  rival.server.close();
});

test('a start whose command was killed is finished by the next command', async () => {
  const command = otherCommand(ENSURE);
  await until(() => readState(join(home(), 'temporal')) !== undefined);
  command.kill('SIGKILL');
  expect(await command.output).toBe('');
  const { pid } = await status();

  const { address } = await ensureTemporal();
  expect((await status()).pid).toBe(pid);
  expect(await retentionDays(address)).toBe(90);
});

test('a process that has been given the old pid is neither taken for the server nor signalled', async () => {
  const bystander = spawn('sleep', ['600']);
  const listener = await occupyPort();
  try {
    await leaveState(home(), 'temporal', { pid: bystander.pid, startTime: 'earlier', port: listener.port });
    expect(await status()).toMatchObject({ running: false });
    expect(await stopLocal()).toEqual([]);
    expect((await ensureTemporal()).address).not.toBe(`127.0.0.1:${listener.port}`);
    expect(identify(bystander.pid!)).toBeDefined();
  } finally {
    bystander.kill();
    listener.server.close();
  }
});

test.each(['{"pid": 12', 'null', '{"pid": -1, "port": 7233, "ready": true}', '{"pid": 1, "port": "x"}'])(
  'the damaged state file %s counts as no server',
  async (text) => {
    await leaveState(home(), 'temporal');
    writeFileSync(join(home(), 'temporal', 'server.json'), text);
    expect(await status()).toMatchObject({ running: false });
    expect(await stopLocal()).toEqual([]);
  },
);

test('a database that cannot be opened is reported with the cause and the log', async () => {
  await leaveState(home(), 'temporal');
  writeFileSync(join(home(), 'temporal', 'temporal.db'), 'This is some other file. '.repeat(100));
  await expect(ensureTemporal()).rejects.toMatchObject({
    code: 'temporal-unreachable',
    message: expect.stringMatching(/not a database.*temporal\/server\.log$/),
  });
  expect(await status()).toMatchObject({ running: false });
});

test('a state folder that cannot be made is reported with the remedy', async () => {
  writeFileSync(join(home(), 'file'), '');
  process.env.BACKFILL_HOME = join(home(), 'file');
  await expect(ensureTemporal()).rejects.toThrow(/Set BACKFILL_HOME/);
});

test("the server does not inherit the command's secrets", async () => {
  process.env.BACKFILL_PASSWORD = 'hunter2';
  putOnPath(`${VERSION}\necho "password: $BACKFILL_PASSWORD, path: \${PATH:+set}"; sleep 0.2`);
  await expect(ensureTemporal()).rejects.toThrow('(password: , path: set)');
});
