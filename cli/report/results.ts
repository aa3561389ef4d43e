import type { RunRecord } from '../../model/record/types';
import { describeRowCount, formatCell } from '../view/result-rows';
import { mergeResults, type StepResult } from '../view/results';
import { isQuantityColumn } from '../view/typesetting';
import { type Content, dataTable, html, type Markup, section } from './html';

function resultCard(result: StepResult): Markup {
  const rows = result.rows.map((row) => row.map(formatCell));
  const numeric = [...result.columns.keys()].filter((column) => isQuantityColumn(rows.map((row) => row[column] ?? '')));
  return html`<article class="card">
    <h3>${result.title} <span class="note">${describeRowCount(result)}</span></h3>
    ${dataTable(result.columns, rows, numeric)}
  </article>`;
}

export function results(record: RunRecord): Content {
  const cards = mergeResults(record).map(resultCard);
  return cards.length > 0 && section('results', 'Results', cards);
}
