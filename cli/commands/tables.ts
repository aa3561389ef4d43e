import type { KeptInput } from '../../api/kept';
import { countOf, runInputOf, tableInputOf, undoInputOf } from '../inputs';
import type { Handler } from '../invocation';
import { describeFiles } from '../view/files';
import { describeKept } from '../view/kept';
import { describeRows } from '../view/result-rows';
import { summarize } from '../view/summary';

const STOPPING = 'Stopping, once any swap that has begun is through. Press Ctrl-C again to leave at once.';

export const files: Handler = async (call, table) => {
  const input = tableInputOf(table, call.flags);
  const tables = [await (await call.backfill()).files(input)];
  call.print({ tables }, () => describeFiles(tables));
  return 0;
};

export const compact: Handler = async (call, table) => {
  if (call.flags.dryRun) return files(call, table);
  const input = tableInputOf(table, call.flags);
  const backfill = await call.backfill();
  call.quietenWorker();

  return call.watch(
    (options) => backfill.compact(input, { id: call.flags.id as string | undefined, ...options }),
    summarize,
    STOPPING,
  );
};

export const undo: Handler = async (call, id) => {
  const input = undoInputOf(id, call.flags);
  const backfill = await call.backfill();
  call.quietenWorker();
  return call.watch((options) => backfill.undo(input, options), summarize, STOPPING);
};

export const kept: Handler = async (call, id) => {
  const { drop, run, table, expired } = call.flags;
  const input = { id, run, table, expired } as KeptInput;
  const backfill = await call.backfill();
  const records = await (drop ? backfill.dropKept(input) : backfill.kept(input));
  call.print({ [drop ? 'dropped' : 'kept']: records }, () => describeKept(records, drop === true));
  return 0;
};

export const sql: Handler = async (call, text) => {
  const { flags } = call;
  const isFile = text !== undefined && /^(-|\S+\.[sh]ql)$/i.test(text);
  const input = runInputOf(isFile ? text : (flags.file as string | undefined), {
    ...flags,
    execute: isFile ? flags.execute : (text ?? flags.execute),
  });
  const backfill = await call.backfill();
  const { signal, drain } = call.interruptions();
  const results = await backfill.sql(input, {
    maxRows: countOf(flags, 'limit'),
    signal: AbortSignal.any([signal, drain]),
  });
  call.print({ ...results.at(-1), results }, () =>
    results.length > 0 ? results.map(describeRows).join('\n\n') : 'Done.',
  );
  return 0;
};
