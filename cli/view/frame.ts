import type { RunRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { type Detail, detailsOf } from './details';
import { describeTimeLeft, estimateTimeLeft } from './estimate';
import { drawGrid } from './grid';
import { type Canvas, MARKS } from './symbols';
import { formatAge, oneLine, pad, truncate, widthOf } from './typesetting';
import { describeDone, describeStatus, elapsedMs, STATE_WORDS, tally } from './window-states';

/** Below this height, blank lines between the parts cost too much. */
const ROOMY_ROWS = 16;
const SHORTEST_ID = 10;

function headline(record: RunRecord, columns: number, now: number): string {
  const left = estimateTimeLeft(record, now);
  const elapsed = formatAge(elapsedMs(record, now));
  const facts = (done: string | false): string =>
    [describeStatus(record), done, elapsed, left !== undefined && describeTimeLeft(left)].filter(Boolean).join(', ');
  const full = facts(record.windows.length > 0 && describeDone(record));
  // The count gives way first, since the legend has it too.
  const text = full.length + SHORTEST_ID + 2 <= columns ? full : facts(false);
  const id = truncate(oneLine(record.id), Math.max(SHORTEST_ID, columns - text.length - 2));
  return truncate(`${id}: ${text}`, columns);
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
