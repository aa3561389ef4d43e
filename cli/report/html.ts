import { clean } from '../view/typesetting';

/** Markup made by `html`. Being a class, it cannot be forged by a saved record, whose values are all plain JSON. */
export class Markup {
  constructor(readonly text: string) {}
}

export type Content = Markup | string | number | false | null | undefined | Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(render).join('');
  if (content === false || content === null || content === undefined) return '';
  return clean(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template in which every value is text, unless it is itself such a template. Attributes must be quoted. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, index) => part.replace(/\n\s*/g, '\n') + render(values[index])).join(''));
}

export function section(id: string, title: string, body: Content): Markup {
  return html`<section id="${id}"><h2>${title}</h2>${body}</section>`;
}

/** @param entries The classes of each swatch, and what it means. */
export function legend(entries: [string, string][]): Markup {
  const items = entries.map(([classes, label]) => html`<li><i class="swatch ${classes}"></i>${label}</li>`);
  return html`<ul class="legend">${items}</ul>`;
}

/** @param numeric The columns to align right. */
export function dataTable(header: string[], rows: Content[][], numeric: number[] = []): Markup {
  const align = (column: number): Content => numeric.includes(column) && html` class="number"`;
  return html`<div class="scroll"><table>
    <thead><tr>${header.map((title, column) => html`<th${align(column)}>${title}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${row.map((cell, column) => html`<td${align(column)}>${cell}</td>`)}</tr>`)}</tbody>
  </table></div>`;
}

export function percent(fraction: number): string {
  return `${Number((fraction * 100).toFixed(3))}%`;
}
