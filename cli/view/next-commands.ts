import { BackfillError } from '../../planning/errors';
import type { PartitionRecord, RunRecord } from '../../planning/record/types';
import { clean, formatCount, shellQuote } from './text';
import { isOpen } from './windows';

export interface NextCommand {
  command: string;
  purpose: string;
}

function suggest(purpose: string, ...words: string[]): NextCommand {
  return { purpose, command: ['backfill', ...words.map((word) => shellQuote(clean(word)))].join(' ') };
}

function wasRefused({ error }: RunRecord): boolean {
  return error?.code !== undefined && new BackfillError(error.code, error.message).exitCode === 2;
}

function waysToContinue(record: RunRecord): NextCommand[] {
  const { id, status, windows } = record;
  if (status === 'running') return [suggest('follow it', 'status', id, '--watch')];
  if (status === 'paused') return [suggest('carry on', 'resume', id)];
  if (status === 'completed' || wasRefused(record)) return [];
  const [doubted, ...others] = windows.filter((window) => window.status === 'unknown');
  const resume = suggest('run what is not done', 'resume', id);
  if (!doubted) return [resume];
  const which = doubted.from ?? doubted.step;
  const likewise = others.length > 0 ? `; likewise for ${formatCount(others.length)} more` : '';
  const hasOtherWork = windows.some((window) => ['failed', 'cancelled', 'pending'].includes(window.status));
  return [
    suggest('if its rows are missing', 'resume', id, '--redo', which),
    suggest(`if they are there${likewise}`, 'resume', id, '--mark-done', which),
    ...(hasOtherWork ? [{ ...resume, purpose: 'run the rest meanwhile' }] : []),
  ];
}

function compactions(record: RunRecord): NextCommand[] {
  if (record.status !== 'completed') return [];
  const range = record.from && record.to ? ['--from', record.from, '--to', record.to] : [];
  return record.tables
    .filter(({ toCompact, partitions }) => toCompact > partitions.filter(isCompacted).length)
    .map(({ name, partitions }) => {
      const isDated = partitions.some((partition) => partition.date);
      return suggest('merge small files', 'compact', name, ...(isDated ? range : []));
    });
}

function isCompacted({ action, before }: PartitionRecord): boolean {
  return action === 'compact' && before !== undefined;
}

/** What to type to move the run or its tables on, the most useful first. */
export function nextCommands(record: RunRecord): NextCommand[] {
  return [...waysToContinue(record), ...compactions(record)];
}

export function reportCommands(record: RunRecord): NextCommand[] {
  if (isOpen(record) || wasRefused(record)) return [];
  return [suggest('see the whole run', 'report', record.id, '--html', 'report.html')];
}
