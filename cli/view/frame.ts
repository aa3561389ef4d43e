import type { RunRecord, WindowRecord } from '../../planning/record/types';
import { describeTimeLeft, estimateTimeLeft } from './estimate';
import { drawGrid } from './grid';
import { type Canvas, MARKS } from './marks';
import { problemsOf } from './problems';
import { formatCount, formatDuration, oneLine, pad, truncate, widthOf } from './text';
import {
  describeDone,
  describeStatus,
  elapsedMs,
  STATE_WORDS,
  stateOf,
  tally,
  type WindowState,
  windowName,
} from './windows';

/** A line under the grid, about one window or several alike. */
interface Detail {
  state: WindowState;
  name: string;
  age: string;
  text: string;
  windows: number;
}

/** Below this height, blank lines between the parts cost too much. */
const ROOMY_ROWS = 16;

function headline(record: RunRecord, columns: number, now: number): string {
  const left = estimateTimeLeft(record, now);
  const facts = [
    describeStatus(record),
    record.windows.length > 0 && describeDone(record),
    formatDuration(Math.floor(elapsedMs(record, now) / 1000) * 1000),
    left !== undefined && describeTimeLeft(left),
  ]
    .filter(Boolean)
    .join(', ');
  const id = truncate(oneLine(record.id), Math.max(12, columns - facts.length - 2));
  return truncate(`${id}: ${facts}`, columns);
}

/** The tally doubles as the key to the marks. */
function legend(record: RunRecord, { columns, paint }: Canvas): string[] {
  const lines: string[] = [];
  for (const [state, count] of tally(record.windows)) {
    const words = truncate(` ${formatCount(count)} ${STATE_WORDS[state]}`, columns - 1);
    const entry = paint(state, MARKS[state]) + words;
    const last = lines.at(-1);
    if (last && widthOf(`${last}  ${entry}`) <= columns) lines[lines.length - 1] = `${last}  ${entry}`;
    else lines.push(entry);
  }
  return lines;
}

function ageMs(window: WindowRecord, now: number): number | undefined {
  const attempt = window.timeline?.at(-1);
  return attempt && !attempt.endedAt ? elapsedMs(attempt, now) : undefined;
}

function activity(window: WindowRecord): string {
  const cause = window.error ?? window.timeline?.findLast((attempt) => attempt.error)?.error;
  if (cause) return stateOf(window) === 'retrying' ? `try ${window.attempts}: ${cause}` : cause;
  if (!window.statement) return 'starting';
  const { line, sql, progress } = window.statement;
  return `line ${line}${progress ? ` (${progress})` : ''}: ${sql}`;
}

function runningDetails(record: RunRecord, now: number): Detail[] {
  const isRetrying = (window: WindowRecord): number => Number(stateOf(window) === 'retrying');
  return record.windows
    .filter((window) => window.status === 'running')
    .sort((a, b) => isRetrying(b) - isRetrying(a) || (ageMs(b, now) ?? 0) - (ageMs(a, now) ?? 0))
    .map((window) => {
      const age = ageMs(window, now);
      return {
        state: stateOf(window),
        name: windowName(record, window),
        age: age === undefined ? '' : formatDuration(Math.floor(age / 1000) * 1000),
        text: activity(window),
        windows: 1,
      };
    });
}

function groupDetail(record: RunRecord, example: WindowRecord, windows: number): Detail {
  const line = example.statement ? `line ${example.statement.line}: ` : '';
  return {
    state: stateOf(example),
    name: windowName(record, example),
    age: windows > 1 ? `+${formatCount(windows - 1)}` : '',
    text: line + (example.error ?? STATE_WORDS[example.status]),
    windows,
  };
}

function detailLines(details: Detail[], { columns, rows, paint }: Canvas): string[] {
  if (rows < 1) return [];
  const shown = details.length > rows ? details.slice(0, Math.max(1, rows - 1)) : details;
  const nameWidth = Math.min(Math.floor(columns * 0.4), Math.max(0, ...shown.map(({ name }) => widthOf(name))));
  const lines = shown.map(({ state, name, age, text }) => {
    const words = ` ${pad(truncate(name, nameWidth), nameWidth)} ${age.padStart(7)}  ${oneLine(text.slice(0, 1000))}`;
    return paint(state, MARKS[state]) + truncate(words, columns - 1);
  });
  const hidden = details.slice(shown.length).reduce((sum, detail) => sum + detail.windows, 0);
  return hidden > 0 && rows > 1 ? [...lines, truncate(`  and ${formatCount(hidden)} more`, columns)] : lines;
}

/** Failures first, but only a few causes of them, so that they cannot crowd out what is running. */
function detailsOf(record: RunRecord, now: number, causes: number): Detail[] {
  const problems = [...problemsOf(record, 'unknown'), ...problemsOf(record, 'failed')].slice(0, causes);
  const waiting = record.windows.filter((window) => window.status === 'pending' && window.error);
  return [
    ...problems.map(({ example, windows }) => groupDetail(record, example, windows.length)),
    ...runningDetails(record, now),
    ...waiting.slice(0, 1).map((example) => groupDetail(record, example, waiting.length)),
  ];
}

/**
 * One picture of an open run, never wider or taller than the canvas.
 * @param causes The most causes of failure to list.
 */
export function drawFrame(record: RunRecord, canvas: Canvas, now: number, causes: number): string[] {
  const gap = canvas.rows >= ROOMY_ROWS ? [''] : [];
  const key = legend(record, canvas);
  const details = detailsOf(record, now, causes);
  const room = canvas.rows - 1 - key.length - 3 * gap.length;
  // The grid's share does not depend on the details, or it would change shape as windows come and go.
  const grid = drawGrid(record, { ...canvas, rows: Math.ceil(room * 0.7) });
  const below = detailLines(details, { ...canvas, rows: room - grid.length });
  return [[headline(record, canvas.columns, now)], grid, key, below]
    .filter((part) => part.length > 0)
    .flatMap((part, index) => (index > 0 ? [...gap, ...part] : part))
    .slice(0, canvas.rows);
}
