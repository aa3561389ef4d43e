// Placeholders in text that is not SQL, such as a path or a setting. Nothing is quoted, and a bare word is just a word.
import type { DateFormat } from '../model/calendar/format';
import type { DateRange } from '../model/calendar/types';
import { type PlaceholderOptions, Placeholders } from './placeholders';
import { refusingAt } from './refusal';
import { fill, isDate, type Template } from './template';

export function renderText(text: string, window: DateRange | null, options: PlaceholderOptions): string {
  return fill(compileText(text, options), window, options);
}

export function textUsesDates(text: string, options: PlaceholderOptions): boolean {
  return compileText(text, options).some(isDate);
}

export function namesInText(text: string, options: PlaceholderOptions): ReadonlySet<string> {
  const placeholders = new Placeholders(options, []);
  compileText(text, options, placeholders);
  return placeholders.used;
}

/** Whether it shows a time of day, and how. */
export function timeInText(text: string, options: PlaceholderOptions): DateFormat['time'] {
  const times = compileText(text, options).map((part) => isDate(part) && part.format.time);
  return (['label', 'timestamp'] as const).find((time) => times.includes(time));
}

function compileText(
  text: string,
  options: PlaceholderOptions,
  placeholders = new Placeholders(options, []),
): Template {
  return refusingAt(options.name, () => placeholders.expand(text));
}
