import { exitCodeOf } from '../../model/errors';
import { nameToSettle } from '../../model/record/continue';
import type { RunRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { clean, shellQuote } from './typesetting';
import { isOpen } from './window-states';

export interface NextCommand {
  command: string;
  purpose: string;
}

function suggest(purpose: string, ...words: string[]): NextCommand {
  return { purpose, command: ['backfill', ...words.map((word) => shellQuote(clean(word)))].join(' ') };
}

function wasRefused({ error }: RunRecord): boolean {
  return error?.code !== undefined && exitCodeOf(error.code) === 2;
}

function waysToContinue(record: RunRecord): NextCommand[] {
  const { id, status, windows } = record;
  if (status === 'running') return [suggest('follow it', 'status', id, '--watch')];
  if (status === 'paused') return [suggest('carry on', 'resume', id)];
  if (status === 'completed' || wasRefused(record)) return [];
  if (record.type === 'undo' || record.diff) return [];
  if (record.type === 'compact')
    return record.tables.map(({ name }) => suggest('finish it', 'compact', name, ...rangeFlags(record)));
  const [doubted, ...others] = windows.filter((window) => window.status === 'unknown');
  const resume = suggest('run what is not done', 'resume', id);
  if (!doubted) return [resume];
  const which = nameToSettle(
    doubted,
    others.some(({ step }) => step !== doubted.step),
  );
  const likewise = others.length > 0 ? `; likewise for ${formatCount(others.length)} more` : '';
  const hasOtherWork = windows.some((window) => ['failed', 'cancelled', 'pending'].includes(window.status));
  return [
    suggest('if its rows are missing', 'resume', id, '--redo', which),
    suggest(`if they are there${likewise}`, 'resume', id, '--mark-done', which),
    ...(hasOtherWork ? [{ ...resume, purpose: 'run the rest meanwhile' }] : []),
  ];
}

function rangeFlags({ from, to }: RunRecord): string[] {
  return from && to ? ['--from', from, '--to', to] : [];
}

function compactions(record: RunRecord): NextCommand[] {
  if (record.status !== 'completed') return [];
  return record.tables
    .filter(({ toCompact }) => toCompact > 0)
    .map(({ name, partitions }) => {
      const isDated = partitions.some((partition) => partition.date);
      return suggest('merge small files', 'compact', name, ...(isDated ? rangeFlags(record) : []));
    });
}

/** What to type to move the run or its tables on, the most useful first. */
export function nextCommands(record: RunRecord): NextCommand[] {
  const kept = [suggest('take it back', 'undo', record.id), suggest('drop the old rows', 'kept', record.id, '--drop')];
  return [...waysToContinue(record), ...(record.keptUntil ? kept : []), ...compactions(record)];
}

export function reportCommands(record: RunRecord): NextCommand[] {
  if (isOpen(record) || wasRefused(record)) return [];
  return [suggest('see the whole run', 'report', record.id, '--html', 'report.html')];
}
