import { join, resolve } from 'node:path';
import { createBackfill } from '../../api/backfill';
import { isWarehouseGiven } from '../../api/warehouse-choice';
import type { LocalServerName } from '../../local/servers';
import type { Handler } from '../invocation';
import { writeReport } from '../report/write';
import { summarize } from '../view/summary';
import { plural, table } from '../view/typesetting';

const DEMO = join(__dirname, '../../../examples/demo');
/** On a laptop, ten windows would crawl along together and then all end at once. */
const DEMO_CONCURRENCY = 4;
const DEMO_REPORT = 'backfill-report.html';
export const servers = (): typeof import('../../local/servers') => require('../../local/servers');

export const local: Handler = async (call, action, server) => {
  const { ensureSpark, ensureTemporal, localStatus, stopLocal } = servers();
  const names = server === undefined ? undefined : [server as LocalServerName];
  if (action === 'stop') await stopLocal(names);
  if (action === 'start' && server !== 'spark') await ensureTemporal({ onProgress: call.note });
  if (action === 'start' && server !== 'temporal') await ensureSpark({ onProgress: call.note });

  const all = await localStatus();
  const rows = all.map(({ name, running, pid, address, uiUrl, dataDir }) => [
    name,
    running ? `running (${pid})` : 'stopped',
    [address, uiUrl].join(' ').trim(),
    dataDir,
  ]);
  call.print({ servers: all }, () => table(['server', 'state', 'address', 'data'], rows));
  for (const { passwordFile } of all)
    if (passwordFile) call.note(`Other clients log in to Spark with any user name and the password in ${passwordFile}`);
  return 0;
};

export const demo: Handler = async (call) => {
  const options = await call.options();
  const backfill = createBackfill({ ...options, local: !isWarehouseGiven(options) || options.local });
  call.quietenWorker();
  call.note('Loading a year of sample orders into backfill_demo.orders.');
  // Listing the runs installs and starts Temporal meanwhile.
  await Promise.all([backfill.sql({ script: join(DEMO, 'setup.sql') }), backfill.list(1)]);

  const input = {
    script: join(DEMO, 'daily_sales.sql'),
    from: '20240101',
    to: '20241231',
    concurrency: DEMO_CONCURRENCY,
  };
  const { windows, groups } = await backfill.plan(input);
  call.note(`The job names one date. Its ${windows.length} days are fused into ${plural(groups.length, 'statement')}.`);
  call.note(
    `\n$ backfill run ${input.script} --from ${input.from} --to ${input.to} --concurrency ${input.concurrency} --local\n`,
  );
  const exitCode = await call.watch(async (attend) => {
    const record = await backfill.run(input, attend);
    writeReport(record, DEMO_REPORT);
    return record;
  }, summarize);
  const { uiUrl } = (await servers().localStatus()).find(({ name }) => name === 'temporal') ?? {};
  const isClone = process.env.npm_lifecycle_event === 'start';
  const closing = [
    isClone && 'In this folder, type "npx backfill" for "backfill".',
    'The embedded servers keep running; "backfill local stop" stops them.',
    `Report:       ${resolve(DEMO_REPORT)}`,
    uiUrl && `Temporal UI:  ${uiUrl}`,
  ];
  call.note(`\n${closing.filter(Boolean).join('\n')}`);
  return exitCode;
};
