import type { DateRange } from '../calendar/types';
import { refusal } from './refusal';
import { type WindowDate, writeDate } from './window-date';

/** A `${…}` that is sent as written: for the server to fill in, or escaped so that nobody does. */
interface Unfilled {
  text: string;
  forServer: boolean;
}

/** Text whose variables are filled in, and whose dates wait for a window. */
export type Template = Part[];
export type Part = string | WindowDate | Unfilled;

export function isDate(part: Part): part is WindowDate {
  return typeof part !== 'string' && 'anchor' in part;
}

export function isUnfilled(part: Part): part is Unfilled {
  return typeof part !== 'string' && 'forServer' in part;
}

export function fill(template: Template, window: DateRange | null, name: string): string {
  let text = '';
  for (const part of template) {
    if (!isDate(part)) text += typeof part === 'string' ? part : part.text;
    else if (window) text += writeDate(part, window);
    else throw refusal(name, 'it has date placeholders, but no range was given. Add --from and --to.');
  }
  return text;
}

/** The text to lex. Each placeholder is one `_` in it, and positions in a template count the same way. */
export function outline(template: Template): string {
  return template.map((part) => (typeof part === 'string' ? part : '_')).join('');
}

export function lengthOf(part: Part): number {
  return typeof part === 'string' ? part.length : 1;
}

export function slice(template: Template, from: number, to: number): Template {
  let start = 0;
  return template.flatMap((part) => {
    const partStart = start;
    start += lengthOf(part);
    if (start <= from || partStart >= to) return [];
    return typeof part === 'string' ? part.slice(Math.max(0, from - partStart), to - partStart) : part;
  });
}
