import type { WindowState } from './window-states';

/** Each state has a shape of its own, so colour only ever repeats what the text says. */
export const MARKS: Record<WindowState, string> = {
  done: '■',
  running: '>',
  retrying: '!',
  failed: 'X',
  unknown: '?',
  skipped: '-',
  cancelled: '/',
  waiting: '~',
  pending: '·',
};

const COLOURS: Record<WindowState, string> = {
  done: '32',
  running: '1;36',
  retrying: '1;33',
  failed: '1;31',
  unknown: '1;35',
  skipped: '2',
  cancelled: '2',
  waiting: '33',
  pending: '2',
};

export type Paint = (state: WindowState, text: string) => string;

export const inColour: Paint = (state, text) => `\x1b[${COLOURS[state]}m${text}\x1b[0m`;
export const withoutColour: Paint = (_state, text) => text;

/** The room that a view has, in characters. */
export interface Canvas {
  columns: number;
  rows: number;
  paint: Paint;
}
