import type { RunRecord, TableRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { describeCompaction, describeSize, partitionRows } from '../view/files';
import { formatBytes, plural, shellQuote } from '../view/typesetting';
import { heatMaps } from './heat-map';
import { type Content, dataTable, html, type Markup, percent, section } from './html';
import { partitionCalendar } from './partition-days';

function beforeAndAfter(table: TableRecord): Content {
  if (!table.before) return false;
  const most = Math.max(1, table.before.files, table.files);
  const row = (label: string, classes: string, { files, bytes }: { files: number; bytes: number }): Markup =>
    html`<span>${label}</span>
      <svg height="16" aria-hidden="true"><rect class="${classes}" width="${percent(files / most)}" height="16" rx="3"/></svg>
      <span><strong>${plural(files, 'file')}</strong> <span class="note">${formatBytes(bytes)}</span></span>`;
  return html`<div class="compare">${row('Before', 'cancelled', table.before)}${row('After', 'done', table)}</div>`;
}

function partitionList(table: TableRecord): Content {
  const rows = partitionRows(table);
  const list = dataTable(['Partition', 'Files', 'Size', 'Plan', 'Reason'], rows, [1, 2]);
  return rows.length > 0 && html`<details><summary>List ${plural(rows.length, 'partition')}</summary>${list}</details>`;
}

function cutNotice({ name, partitions, partitionCount }: TableRecord): Markup {
  return html`<p class="notice">
    The record lists only the worst ${formatCount(partitions.length)} of ${plural(partitionCount, 'partition')},
    so gaps and unusual sizes cannot be marked. <code>backfill files ${shellQuote(name)}</code> lists all.
  </p>`;
}

function tableCard(record: RunRecord, table: TableRecord): Markup {
  const calendar = partitionCalendar(record, table);
  return html`<article class="card">
    <h3>${table.name} <span class="note">${describeSize(table)}</span></h3>
    ${beforeAndAfter(table)}
    ${describeCompaction(table).map((sentence) => html`<p>${sentence}</p>`)}
    ${table.partitionsCut && cutNotice(table)}${calendar && heatMaps(calendar)}${partitionList(table)}
  </article>`;
}

export function tables(record: RunRecord): Content {
  const cards = record.tables.map((table) => tableCard(record, table));
  return cards.length > 0 && section('tables', 'Tables', cards);
}
