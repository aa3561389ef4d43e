import type { KeptRecord } from '../../model/aside';
import type { UndoneTable } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { formatBytes, formatMoment, oneLine, plural, table } from './typesetting';

export function describeKept(records: KeptRecord[], dropped: boolean): string {
  if (records.length === 0) return 'Nothing is kept.';
  const rows = records.map(({ id, run, kind, table, from, to, partitions, bytes, expiresAt }) => [
    ...[id, run, table, kind === 'old' ? `${plural(partitions, 'old partition')}` : 'unpublished rows'],
    ...[from ? `${from}..${to}` : '', formatBytes(bytes), formatMoment(expiresAt)],
  ]);
  const list = table(['ID', 'RUN', 'TABLE', 'HOLDS', 'DATES', 'SIZE', 'EXPIRES'], rows);
  return `${list}\n\n${dropped ? 'Dropped.' : '"backfill undo ID" puts old rows back, and "backfill kept ID --drop" drops them.'}`;
}

export function describeUndone({ name, restored, removed, left }: UndoneTable): string {
  const rest = left.length > 0 ? `, ${formatCount(left.length)} left alone` : '';
  return `${oneLine(name)}: ${plural(restored, 'partition')} restored, ${formatCount(removed)} removed${rest}.`;
}
