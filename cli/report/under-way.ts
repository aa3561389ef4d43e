import type { RunRecord } from '../../model/record/types';
import { detailsOf } from '../view/details';
import { truncate } from '../view/typesetting';
import { isOpen, STATE_WORDS } from '../view/window-states';
import { type Content, dataTable, html, section } from './html';

const LONGEST_TEXT = 240;

export function underWay(record: RunRecord, now: number): Content {
  const rows = (isOpen(record) ? detailsOf(record, now, 0) : []).map(({ state, name, age, text }) => [
    html`<span class="badge ${state}">${STATE_WORDS[state]}</span>`,
    name,
    age,
    html`<code>${truncate(text, LONGEST_TEXT)}</code>`,
  ]);
  const list = dataTable(['State', 'Window', 'Age', 'Statement or cause'], rows, [2]);
  return rows.length > 0 && section('under-way', 'Under way', html`<div class="card">${list}</div>`);
}
