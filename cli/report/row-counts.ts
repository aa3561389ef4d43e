// Rows before and after, where a diff or --keep-old has counted them.
import type { RunRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { COUNTS_HEADER, countsOf, describeChange } from '../view/diff';
import { plural } from '../view/typesetting';
import { groupBy } from '../view/window-states';
import { type Content, dataTable, html, type Markup, section } from './html';

const LISTED_AT_ONCE = 31;

function card(name: string, note: string, unit: string, header: string[], rows: string[][]): Markup {
  const list = dataTable(header, rows, [1, 2, 3, 4]);
  return html`<article class="card"><h3>${name} <span class="note">${note}</span></h3>
    ${rows.length > LISTED_AT_ONCE ? html`<details><summary>List ${plural(rows.length, unit)}</summary>${list}</details>` : list}</article>`;
}

export function rowCounts({ diff, tables }: RunRecord): Content {
  const compared = (diff?.tables ?? []).map((table) =>
    card(table.name, describeChange(table), 'partition', COUNTS_HEADER, table.partitions.map(countsOf)),
  );
  const written = tables.flatMap(({ name, partitions }) => {
    const counted = partitions.filter(({ rows }) => rows);
    const sum = (some: typeof counted, side: 'before' | 'after'): number =>
      some.reduce((total, { rows }) => total + (rows?.[side] ?? 0), 0);
    const days = [...groupBy(counted, (partition) => partition.date ?? (partition.name || '(whole table)'))].map(
      ([day, some]) => {
        const [before, after] = [sum(some, 'before'), sum(some, 'after')];
        return [
          day,
          formatCount(before),
          formatCount(after),
          `${after > before ? '+' : ''}${formatCount(after - before)}`,
        ];
      },
    );
    const note = `${plural(sum(counted, 'before'), 'row')} before, ${formatCount(sum(counted, 'after'))} after`;
    return days.length > 0 ? [card(name, note, 'day', ['Day', 'Before', 'After', 'Change'], days)] : [];
  });
  const cards = [...compared, ...written];
  return cards.length > 0 && section('rows', 'Rows', cards);
}
