import { once } from 'node:events';
import { join, resolve } from 'node:path';
import { createBackfill } from '../../api/backfill';
import type { Check } from '../../api/doctor';
import { isWarehouseGiven } from '../../api/warehouse-choice';
import { LocalServerError } from '../../local/errors';
import type { LocalServerName } from '../../local/servers';
import { BackfillError, messageOf } from '../../planning/errors';
import { durationMs } from '../../planning/input/units';
import { countOf } from '../inputs';
import type { Handler } from '../invocation';
import { writeReport } from '../report/write';
import { clean, indent, table } from '../view/text';

const DEMO = join(__dirname, '../../../examples/demo');
const DEMO_REPORT = 'backfill-report.html';

const servers = (): typeof import('../../local/servers') => require('../../local/servers');

export const worker: Handler = async (call) => {
  const { flags } = call;
  const drainTimeoutMs = flags.drainTimeout === undefined ? undefined : durationMs(String(flags.drainTimeout));
  if (flags.drainTimeout !== undefined && drainTimeoutMs === undefined)
    throw new BackfillError('invalid-input', '--drain-timeout must be a time with its unit, such as 90s or 10m.');
  const { config = {}, ...options } = await call.options();
  const scriptFolders = [...(config.scriptFolders ?? []), ...((flags.scriptFolder as string[] | undefined) ?? [])];
  const maxStatements = countOf(flags, 'maxStatements') ?? config.maxStatements;

  const metricsAddress =
    flags.metrics === undefined ? undefined : String(flags.metrics).replace(/^:?(\d+)$/, '127.0.0.1:$1');
  try {
    (require('../../workers/runtime') as typeof import('../../workers/runtime')).installRuntime({
      log: (line) => process.stderr.write(`${line}\n`),
      metricsAddress,
    });
  } catch (error) {
    throw new BackfillError(
      'invalid-input',
      `Cannot serve metrics on ${metricsAddress}: ${messageOf(error)}. Give --metrics a free port, as 9464 or 127.0.0.1:9464.`,
    );
  }
  const { signal, drain } = call.interruptions('');
  const running = await createBackfill({ ...options, config: { ...config, scriptFolders, maxStatements } }).worker({
    drainTimeoutMs,
  });
  const stop = AbortSignal.any([signal, drain]);
  if (!stop.aborted) await Promise.race([running.stopped, once(stop, 'abort')]);
  await running.drain();
  return 0;
};

export const doctor: Handler = async (call) => {
  const checks: Check[] = [];
  try {
    const backfill = await call.backfill();
    checks.push({ link: 'configuration', ok: true, detail: 'read' }, ...(await backfill.doctor()));
  } catch (error) {
    if (!(error instanceof BackfillError)) throw error;
    checks.push({ link: 'configuration', ok: false, detail: error.message });
  }
  const failed = checks.find(({ ok }) => !ok);
  const error = failed && { code: failedCode(failed.link), message: [failed.detail, failed.remedy].join(' ').trim() };
  const lines = checks.map(
    ({ link, ok, detail, remedy }) =>
      `${ok ? 'ok  ' : 'FAIL'}  ${link.padEnd(13)}  ${detail}${remedy ? `\n${indent(remedy, ' '.repeat(21))}` : ''}`,
  );
  call.print({ checks, error }, () => clean(lines.join('\n')));
  return error ? new BackfillError(error.code, '').exitCode : 0;
};

function failedCode(link: string): BackfillError['code'] {
  const codes: Record<string, BackfillError['code']> = {
    configuration: 'invalid-config',
    warehouse: 'invalid-input',
    url: 'invalid-input',
    engine: 'unsafe-script',
    temporal: 'temporal-unreachable',
    login: 'login-failed',
  };
  return codes[link.toLowerCase()] ?? 'warehouse-unreachable';
}

export const local: Handler = async (call, action, server) => {
  const { ensureSpark, ensureTemporal, localStatus, stopLocal } = servers();
  const names = server === undefined ? undefined : [server as LocalServerName];
  try {
    if (action === 'stop') await stopLocal(names);
    if (action === 'start' && server !== 'spark') await ensureTemporal({ onProgress: call.note });
    if (action === 'start' && server !== 'temporal') await ensureSpark({ onProgress: call.note });
  } catch (error) {
    throw error instanceof LocalServerError ? new BackfillError(error.code, error.message) : error;
  }
  const all = await localStatus();
  const rows = all.map(({ name, running, pid, address, uiUrl, dataDir }) => [
    name,
    running ? `running (${pid})` : 'stopped',
    [address, uiUrl].join(' ').trim(),
    dataDir,
  ]);
  call.print({ servers: all }, () => table(['server', 'state', 'address', 'data'], rows));
  return 0;
};

export const demo: Handler = async (call) => {
  const options = await call.options();
  const backfill = createBackfill({ ...options, local: !isWarehouseGiven(options) || options.local });
  call.quietenWorker();
  call.note('Loading a year of sample orders into backfill_demo.orders.');
  await backfill.sql({ script: join(DEMO, 'setup.sql') });

  const input = { script: join(DEMO, 'daily_sales.sql'), from: '20240101', to: '20241231' };
  call.note(`\n$ backfill run ${input.script} --from ${input.from} --to ${input.to} --local\n`);
  const exitCode = await call.watch(async (attend) => {
    const record = await backfill.run(input, attend);
    writeReport(record, DEMO_REPORT);
    return record;
  });
  const { uiUrl } = (await servers().localStatus()).find(({ name }) => name === 'temporal') ?? {};
  call.note(
    `\nThe embedded servers keep running; "backfill local stop" stops them.\nReport:       ${resolve(DEMO_REPORT)}${uiUrl ? `\nTemporal UI:  ${uiUrl}` : ''}`,
  );
  return exitCode;
};
