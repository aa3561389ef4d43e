import type { StartOptions } from '../../api/run';
import { BackfillError } from '../../model/errors';
import { describeFinding } from '../../model/plan';
import type { Flags } from '../flags';
import { runInputOf, runOptionsOf } from '../inputs';
import type { Handler } from '../invocation';
import { namesRecord, readSavedRecord } from '../record-file';
import { reportError } from '../report-error';
import { describePlan } from '../view/describe-plan';
import { describeDiff } from '../view/diff';
import { toMermaid } from '../view/graph';
import { summarize } from '../view/summary';
import { clean } from '../view/typesetting';

function identityOf({ id, fresh }: Flags): StartOptions {
  if (id === '') throw new BackfillError('invalid-input', '--id is empty. Give a name, or leave it out.');
  return { id, fresh } as StartOptions;
}

export const run: Handler = async (call, file) => {
  const input = runInputOf(file, call.flags);
  const backfill = await call.backfill();
  call.quietenWorker();
  return call.watch((options) => backfill.run(input, { ...identityOf(call.flags), ...options }), summarize);
};

export const diff: Handler = async (call, file) => {
  const input = runInputOf(file, { ...call.flags, diff: true });
  const backfill = await call.backfill();
  call.quietenWorker();
  return call.watch((options) => backfill.diff(input, { ...identityOf(call.flags), ...options }), describeDiff);
};

export const start: Handler = async (call, file) => {
  const input = runInputOf(file, call.flags);
  const backfill = await call.backfill();
  if (call.flags.fresh) call.quietenWorker();
  const { id } = await backfill.start(input, identityOf(call.flags));
  call.print({ id }, () => clean(id));
  return 0;
};

export const plan: Handler = async (call, file) => {
  const { flags } = call;
  const input = runInputOf(file, flags);
  const planned = await (await call.backfill()).plan(input, identityOf(flags));
  const refusals = planned.findings.filter(({ level }) => level === 'refusal');
  if (refusals.length === 0 || !flags.json)
    call.print(planned, () =>
      flags.mermaid
        ? toMermaid(planned.steps)
        : describePlan(planned, { all: flags.all === true, settings: flags.settings === true }),
    );
  if (refusals.length === 0) return 0;
  return reportError(
    new BackfillError('unsafe-script', refusals.map(describeFinding).join('\n')),
    flags.json === true,
    { findings: planned.findings },
  );
};

export const resume: Handler = async (call, id) => {
  const recordFile = (call.flags.record as string | undefined) ?? (namesRecord(id) ? id : undefined);
  const target = recordFile === undefined ? id : readSavedRecord(recordFile);
  if (target === undefined)
    throw new BackfillError(
      'invalid-input',
      'Name the run to continue, by its id or its saved record. "backfill list" shows the ids.',
    );
  if (typeof target !== 'string' && id !== undefined && id !== recordFile && id !== target.id) {
    throw new BackfillError(
      'invalid-input',
      `${recordFile} is the record of "${target.id}", not of "${id}". Check which run you mean.`,
    );
  }
  const changes = runOptionsOf(call.flags);
  const backfill = await call.backfill();
  call.quietenWorker();
  return call.watch((options) => backfill.resume(target, changes, options), summarize);
};
