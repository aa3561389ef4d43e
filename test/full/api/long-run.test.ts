import { Client, Connection } from '@temporalio/client';
import { createBackfill, type RunRecord } from '../../../index';
import { addDays } from '../../../model/calendar/days';
import { memoOf } from '../../../runs/executions';
import { StatementError } from '../../../warehouse/session';
import { startWorker } from '../../../workers/worker';
import { eventually } from '../../support/command';
import { quietRuntime, uniqueName } from '../../support/harness';
import { instantWarehouse, stepSql } from '../../support/instant-warehouse';
import { temporalAddress } from '../../support/shared-servers';

const DAYS = Array.from({ length: 100 }, (_, index) => addDays('2024-01-01', index));
const BAD_DAY = '2024-01-20';
// Each window's task holds the script, so a long one fills the history after few windows.
const PADDING = `-- ${'x'.repeat(60_000)}\n`;

beforeAll(quietRuntime);

test("a long run continues as new, and keeps every window's state and its memo", async () => {
  const [address, id] = [temporalAddress(), uniqueName('long')];
  const connection = await Connection.connect({ address });
  const client = new Client({ connection });
  const backfill = createBackfill({ address, taskQueue: id });
  const written: string[] = [];
  const dependencies = instantWarehouse(id, (sql) => {
    const day = /WHERE dt BETWEEN '([\d-]+)'/.exec(sql)![1]!;
    if (day === BAD_DAY) throw new StatementError('Division by zero.', 'permanent', { beforeCommit: true });
    written.push(day);
  });
  const worker = await startWorker({ connection: { address }, namespace: 'default', taskQueue: id, dependencies });

  try {
    const input = { sql: PADDING + stepSql(id, 1), from: DAYS[0], to: DAYS.at(-1), window: 'day' };
    const { firstExecutionRunId } = await client.workflow.start('backfill', {
      workflowId: id,
      taskQueue: id,
      args: [{ ...input, dateFormat: 'yyyy-MM-dd', allowEmpty: true, noFuse: true }],
    });
    const record = await backfill.follow(id);

    expect(written.sort()).toEqual(DAYS.filter((day) => day !== BAD_DAY));
    expect(record.status).toBe('failed');
    expect(record.windows.map(({ from, status, attempts }) => [from, status, attempts])).toEqual(
      DAYS.map((day) => [day, day === BAD_DAY ? 'failed' : 'done', 1]),
    );
    expect(record.windows.find(({ from }) => from === BAD_DAY)?.error).toContain('Division by zero.');

    const first = await client.workflow.getHandle(id, firstExecutionRunId).describe();
    expect(first.status.name).toBe('CONTINUED_AS_NEW');
    const last = client.workflow.getHandle(id);
    const memo = memoOf(await last.describe());
    expect(memo.backfillRun).toEqual({ ...memoOf(first).backfillRun, warnings: record.warnings });
    expect(memo.backfillProgress?.progress[0]?.states).toBe('done*19 failed done*80');
    // Before its first task too, an execution must show the progress and hold the claims.
    const [started] = (await last.fetchHistory()).events!;
    expect(Object.keys(started!.workflowExecutionStartedEventAttributes!.memo!.fields!)).toEqual(
      expect.arrayContaining(['backfillRun', 'backfillProgress', 'backfillClaim']),
    );
  } finally {
    await worker.drain();
    await Promise.all([backfill.close(), connection.close()]);
  }
});

test('a slow window keeps no other from starting, although the run is due to continue as new', async () => {
  const [address, id] = [temporalAddress(), uniqueName('slow')];
  const backfill = createBackfill({ address, taskQueue: id });
  const written: string[] = [];
  const dependencies = instantWarehouse(id, async (sql) => {
    const day = /WHERE dt BETWEEN '([\d-]+)'/.exec(sql)![1]!;
    if (day === DAYS[0]) await eventually('all other days are written', () => written.length === DAYS.length - 1);
    written.push(day);
  });
  const worker = await startWorker({ connection: { address }, namespace: 'default', taskQueue: id, dependencies });

  try {
    const range = { from: DAYS[0], to: DAYS.at(-1), window: 'day', dateFormat: 'yyyy-MM-dd' };
    await backfill.start({ sql: PADDING + stepSql(id, 1), ...range, allowEmpty: true, noFuse: true }, { id });

    expect((await backfill.follow(id)).status).toBe('completed');
    expect(written.at(-1)).toBe(DAYS[0]);
    expect(written.sort()).toEqual(DAYS);
  } finally {
    await worker.drain();
    await backfill.close();
  }
});

test("the attempts that a large run's record has no room for are read from its history", async () => {
  const [address, id] = [temporalAddress(), uniqueName('many')];
  const backfill = createBackfill({ address, taskQueue: id });
  const dependencies = instantWarehouse(id);
  const worker = await startWorker({ connection: { address }, namespace: 'default', taskQueue: id, dependencies });
  try {
    await backfill.start(
      { sql: stepSql(id, 1), from: '2023-01', to: '2024-05', window: 'day', allowEmpty: true, noFuse: true },
      { id },
    );
    const timed = ({ windows }: RunRecord) => windows.filter(({ timeline }) => timeline).length;

    expect(timed(await backfill.follow(id))).toBeLessThan(517);
    expect(timed(await backfill.status(id, { timelines: true }))).toBe(517);
  } finally {
    await worker.drain();
    await backfill.close();
  }
});
