import stringWidth from 'string-width';
import { formatCount } from '../../model/text';

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the sequences to remove
const ESCAPE_SEQUENCE = /(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b[\]P^_X][^\x07\x1b\n]*(?:\x07|\x1b\\)/g;
const INVISIBLE_CONTROL = /(?!\n)[\p{Cc}\p{Bidi_Control}]/gu;
const PLAIN_ASCII = /^[ -~]*$/;
const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** Text from a server or a user, with nothing left that could steer a terminal or reorder a line. */
export function clean(text: string): string {
  return text
    .replace(ESCAPE_SEQUENCE, '')
    .replace(/\r\n?|[\u2028\u2029]/g, '\n')
    .replaceAll('\t', ' ')
    .replace(INVISIBLE_CONTROL, '');
}

export function oneLine(text: string): string {
  return clean(text).replace(/\s+/g, ' ').trim();
}

/** Terminal columns: two for a Chinese character, none for an accent or a colour code. */
export function widthOf(text: string): number {
  return PLAIN_ASCII.test(text) ? text.length : stringWidth(text);
}

export function truncate(text: string, columns: number): string {
  if (widthOf(text) <= columns) return text;
  let kept = '';
  let used = 0;
  for (const character of text) {
    used += widthOf(character);
    if (used >= columns) break;
    kept += character;
  }
  return columns > 0 ? `${kept}…` : '';
}

export function pad(text: string, columns: number): string {
  return text + ' '.repeat(Math.max(0, columns - widthOf(text)));
}

export function indent(text: string, prefix = '  '): string {
  return text.replace(/^(?=.)/gm, prefix);
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : /(s|ch)$/.test(noun) ? 'es' : 's'}`;
}

export function formatBytes(bytes: number): string {
  let size = bytes;
  let unit = 0;
  while (Math.round(size) >= 1024 && unit < BYTE_UNITS.length - 1) {
    size /= 1024;
    unit += 1;
  }
  return `${size.toFixed(unit > 0 && size < 99.95 ? 1 : 0)} ${BYTE_UNITS[unit]}`;
}

/** The two largest units: `0.4s`, `42s`, `3m 05s`, `2h 10m`, `3d 4h`. */
export function formatDuration(ms: number): string {
  // Clocks of different machines can make an age negative.
  const tenths = Math.max(0, Math.round(ms / 100));
  if (tenths < 100) return `${tenths / 10}s`;
  const seconds = Math.round(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (seconds < 60) return `${seconds}s`;
  if (minutes < 60) return `${minutes}m ${String(seconds % 60).padStart(2, '0')}s`;
  if (hours < 24) return `${hours}h ${String(minutes % 60).padStart(2, '0')}m`;
  return `${Math.floor(hours / 24)}d ${hours % 24}h`;
}

/** A time that is still growing, in whole seconds so that it ticks evenly. */
export function formatAge(ms: number): string {
  return formatDuration(Math.floor(ms / 1000) * 1000);
}

/** One word of a POSIX shell command, quoted only where it must be. */
export function shellQuote(word: string): string {
  return /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

const QUANTITY = /^(-?[\d,.]+(e[+-]?\d+)?( [KMGTP]?i?B)?|NULL|)$/i;

export function isQuantityColumn(cells: string[]): boolean {
  return cells.every((cell) => QUANTITY.test(cell)) && cells.some((cell) => /\d/.test(cell));
}

/** Aligned columns under a header. Cells are cleaned, and a column of quantities is aligned right. */
export function table(header: string[], rows: string[][]): string {
  const lines = [header, ...rows].map((row) =>
    header.map((_, column) => clean(row[column] ?? '').replaceAll('\n', '\\n')),
  );
  const aligners = header.map((_, column): ((cell: string) => string) => {
    const cells = lines.map((line) => line[column] ?? '');
    const width = cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0);
    const isQuantity = isQuantityColumn(cells.slice(1));
    return (cell) => (isQuantity ? ' '.repeat(width - widthOf(cell)) + cell : pad(cell, width));
  });
  return lines
    .map((line) =>
      aligners
        .map((align, column) => align(line[column] ?? ''))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** `2024-03-01 22:00 UTC` */
export function formatMoment(iso: string): string {
  return oneLine(`${iso.slice(0, 16).replace('T', ' ')} UTC`);
}
