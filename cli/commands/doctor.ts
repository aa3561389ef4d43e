import type { Check } from '../../api/doctor';
import { BackfillError, exitCodeOf } from '../../model/errors';
import type { Handler } from '../invocation';
import { clean, indent } from '../view/typesetting';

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
  return error ? exitCodeOf(error.code) : 0;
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
