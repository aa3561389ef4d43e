import type { Backfill } from '../../api/backfill';
import { BackfillError } from '../../model/errors';
import { countOf } from '../inputs';
import type { Handler } from '../invocation';
import { namesRecord, readSavedRecord } from '../record-file';
import { writeReport } from '../report/write';
import { summarize } from '../view/summary';
import { clean, table } from '../view/typesetting';

const NO_RUNS = 'There is no run yet. Start one with "backfill run", or take the tour with "backfill demo".';

async function newestId(backfill: Backfill): Promise<string> {
  const [newest] = await backfill.list(1);
  if (!newest) throw new BackfillError('not-found', NO_RUNS);
  return newest.id;
}

export const list: Handler = async (call) => {
  const runs = await (await call.backfill()).list(countOf(call.flags, 'limit'));
  const rows = runs.map(({ id, status, done, total, from, to, startedAt }) => [
    id,
    status,
    `${done}/${total}`,
    from ? `${from}..${to}` : '',
    startedAt.slice(0, 16).replace('T', ' '),
  ]);
  call.print({ runs }, () =>
    runs.length > 0 ? table(['run', 'status', 'done', 'dates', 'started (UTC)'], rows) : NO_RUNS,
  );
  return 0;
};

export const status: Handler = async (call, given) => {
  const backfill = await call.backfill();
  const id = given ?? (await newestId(backfill));
  if (call.flags.watch) {
    return call.watch(
      ({ onRecord, signal, drain }) =>
        backfill.follow(id, { onRecord, signal: AbortSignal.any([signal, drain].filter((one) => one !== undefined)) }),
      summarize,
      '',
    );
  }
  const record = await backfill.status(id);
  call.print(record, () => summarize(record));
  return 0;
};

export const report: Handler = async (call, id = '') => {
  const record = namesRecord(id) ? readSavedRecord(id) : await (await call.backfill()).status(id, { timelines: true });
  const html = String(call.flags.html);
  writeReport(record, html);
  call.print({ id: record.id, html }, () => `Wrote ${clean(html)}`);
  return 0;
};

export const pause: Handler = async (call, id = '') => {
  await (await call.backfill()).pause(id);
  call.print({ id, status: 'paused' }, () =>
    clean(`Paused ${id}: its running windows finish, and no more start. To go on: backfill resume ${id}`),
  );
  return 0;
};

export const set: Handler = async (call, id = '') => {
  const concurrency = countOf(call.flags, 'concurrency') ?? 0;
  await (await call.backfill()).setConcurrency(id, concurrency);
  call.print({ id, concurrency }, () => clean(`${id} now runs at most ${concurrency} at once.`));
  return 0;
};

export const cancel: Handler = async (call, id = '') => {
  const backfill = await call.backfill();
  const cancelling = backfill.cancel(id);
  call.quietenWorker();
  const record = await cancelling;
  call.print(record, () => summarize(record));
  return 0;
};
