import type { Backfill } from '../../api/backfill';
import { runInputOf } from '../inputs';
import type { Handler } from '../invocation';
import { clean, table } from '../view/typesetting';

export const create: Handler = async (call, file) => {
  const input = runInputOf(file, call.flags);
  const { id } = await (await call.backfill()).createSchedule(input, {
    id: call.flags.id as string | undefined,
    cron: String(call.flags.cron),
  });
  call.print({ id }, () => clean(id));
  return 0;
};

export const list: Handler = async (call) => {
  const schedules = await (await call.backfill()).listSchedules();
  const rows = schedules.map(({ id, cron, timeZone, last, paused, nextRunAt }) => [
    id,
    cron,
    timeZone,
    last ?? '',
    paused ? 'paused' : (nextRunAt ?? ''),
  ]);
  call.print({ schedules }, () =>
    rows.length > 0
      ? table(['schedule', 'cron', 'zone', 'last', 'next run'], rows)
      : 'There is no schedule. See "backfill schedule create --help".',
  );
  return 0;
};

function change(
  method: keyof Pick<Backfill, 'pauseSchedule' | 'resumeSchedule' | 'deleteSchedule'>,
  done: string,
): Handler {
  return async (call, id = '') => {
    await (await call.backfill())[method](id);
    call.print({ id }, () => `${done} the schedule ${clean(id)}.`);
    return 0;
  };
}

export const pause = change('pauseSchedule', 'Paused');
export const resume = change('resumeSchedule', 'Resumed');
export const remove = change('deleteSchedule', 'Deleted');
