import type { RunRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { packIntoSlots, type Span } from '../view/slots';
import { formatDuration, plural, widthOf } from '../view/typesetting';
import { describeDates, groupBy, isOpen, STATE_WORDS, windowName } from '../view/window-states';
import { type Attempt, byGroup, durationOf, isStraggler } from './attempts';
import { formatInstant } from './headline';
import { type Content, dataTable, html, legend, type Markup, percent, section } from './html';

const TICK_SECONDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200];
const MOST_TICKS = 8;
const MOST_STRAGGLERS = 5;
/** The stylesheet has this many colours for steps. A longer pipeline is drawn in one. */
const STEP_COLOURS = 5;
/** The chart is never narrower than this, in pixels, so a label that fits here fits always. */
const NARROWEST_CHART = 860;

interface Chart extends Span {
  record: RunRecord;
  /** Offsets from the start, in milliseconds. */
  ticks: number[];
  rowHeight: number;
}

function ticksFor(ms: number): number[] {
  const seconds = ms / 1000 / MOST_TICKS;
  const step = 1000 * (TICK_SECONDS.find((tick) => tick >= seconds) ?? Math.ceil(seconds / 86_400) * 86_400);
  // A label too near the right edge would be cut.
  return Array.from({ length: Math.floor((ms * 0.95) / step) + 1 }, (_, index) => index * step);
}

function colouredSteps({ steps }: RunRecord): string[] {
  return steps.length > 1 && steps.length <= STEP_COLOURS ? steps.map(({ name }) => name) : [];
}

function bar(chart: Chart, attempt: Attempt, row: number): Markup {
  const { record, rowHeight } = chart;
  const { window, outcome, number, error } = attempt;
  const share = durationOf(attempt) / durationOf(chart);
  const x = percent((attempt.start - chart.start) / durationOf(chart));
  const step = colouredSteps(record).indexOf(window.step);
  const classes = [outcome, outcome === 'done' && step >= 0 && `step${step}`, isStraggler(attempt) && 'straggler'];
  const pixels = share * NARROWEST_CHART;
  const name = (step >= 0 && describeDates(window)) || windowName(record, window);
  // A month and day alone would be taken for a day's window, so longer ones keep their dots.
  const short = window.from && `${window.from.slice(5)}${window.from === window.to ? '' : '..'}`;
  const label = [name, short].find((text) => text && pixels > widthOf(text) * 6.2 + 8);
  const tip = [
    `${windowName(record, window)}, attempt ${number}: ${STATE_WORDS[outcome]}, ${formatDuration(durationOf(attempt))}`,
    `Started ${formatInstant(attempt.start)}`,
    window.commitMs !== undefined && outcome === 'done' && `Committing took ${formatDuration(window.commitMs)}`,
    error,
  ];
  // A failure that took an instant must still be seen.
  const width = percent(Math.max(share, outcome === 'done' ? 0.0005 : 0.003));
  return html`<g class="attempt ${classes.filter(Boolean).join(' ')}${pixels < 16 && ' thin'}">
    <title>${tip.filter(Boolean).join('\n')}</title>
    <rect x="${x}" y="${row * rowHeight + 1}" width="${width}" height="${rowHeight - 2}"/>
    ${rowHeight > 20 && label && html`<text x="${x}" dx="6" y="${(row + 0.5) * rowHeight + 4}">${label}</text>`}</g>`;
}

function workerLanes(chart: Chart, worker: string, attempts: Attempt[]): Markup {
  const slots = packIntoSlots(attempts);
  const height = slots.length * chart.rowHeight;
  const rules = chart.ticks.map((tick) => percent(tick / durationOf(chart)));
  const numbers = slots.map(
    (_, row) =>
      (chart.rowHeight > 10 || row % 5 === 4) &&
      html`<text class="axis" x="-8" y="${(row + 0.5) * chart.rowHeight + 4}" text-anchor="end">${row + 1}</text>`,
  );
  // Finished attempts go underneath, so that they cannot cover the rare ones.
  const bars = [true, false].map((plain) =>
    slots.map((slot, row) =>
      slot.filter((a) => (a.outcome === 'done' && !isStraggler(a)) === plain).map((a) => bar(chart, a, row)),
    ),
  );
  return html`<h4>${worker} <span class="note">${plural(attempts.length, 'attempt')} in ${plural(slots.length, 'slot')}</span></h4>
    <svg height="${height}" role="img" aria-label="Attempts on ${worker}">
      ${rules.map((x) => html`<line class="rule" x1="${x}" x2="${x}" y2="${height}"/>`)}${numbers}${bars}
    </svg>`;
}

function key(record: RunRecord, attempts: Attempt[]): Markup {
  const steps = colouredSteps(record);
  const outcomes = [...new Set(attempts.map(({ outcome }) => outcome))].filter((o) => o !== 'done' || !steps.length);
  return legend([
    ...steps.map((name, index): [string, string] => [`step${index}`, name]),
    ...outcomes.map((outcome): [string, string] => [outcome, STATE_WORDS[outcome]]),
    ...(attempts.some(isStraggler) ? [['straggler', 'twice the median time or more'] as [string, string]] : []),
  ]);
}

function stragglers(record: RunRecord, attempts: Attempt[]): Content {
  const slow = attempts.filter(isStraggler).sort((a, b) => (b.slowness ?? 0) - (a.slowness ?? 0));
  const rows = slow
    .slice(0, MOST_STRAGGLERS)
    .map((attempt) => [
      windowName(record, attempt.window),
      attempt.worker,
      STATE_WORDS[attempt.outcome],
      formatDuration(durationOf(attempt)),
      `${attempt.slowness?.toFixed(1)}×`,
    ]);
  const title =
    slow.length > rows.length ? `Slowest ${rows.length} of ${plural(slow.length, 'straggler')}` : 'Straggler';
  return rows.length > 0 && dataTable([title, 'Worker', 'Outcome', 'Time', 'Against median'], rows, [3, 4]);
}

export function timeline(record: RunRecord, ofWindows: Attempt[], now: number): Content {
  if (ofWindows.length === 0) return false;
  const attempts = byGroup(record, ofWindows);
  const made = record.windows.reduce((sum, window) => sum + window.attempts, 0);
  const isPartial = ofWindows.length < made;
  const start = attempts.reduce((first, attempt) => Math.min(first, attempt.start), Infinity);
  const end = attempts.reduce((last, attempt) => Math.max(last, attempt.end), isOpen(record) ? now : start + 100);
  const workers = [...groupBy(attempts, ({ worker }) => worker)];
  const slots = workers.reduce((sum, [, ofWorker]) => sum + packIntoSlots(ofWorker).length, 0);
  const rowHeight = slots <= 24 && attempts.length <= 400 ? 24 : slots <= 48 ? 14 : 8;
  const chart: Chart = { record, start, end, ticks: ticksFor(end - start), rowHeight };
  const axis = chart.ticks.map(
    (tick) =>
      html`<text class="axis" x="${percent(tick / (end - start))}" y="14">${formatDuration(tick).replace(/ 0+[smh]$/, '')}</text>`,
  );
  return section(
    'timeline',
    'Timeline',
    html`<p class="note">
      Each bar is one attempt; bars above one another ran at the same time. Time counts from ${formatInstant(start)}.
      ${isPartial && html`<strong>The record keeps times for ${formatCount(ofWindows.length)} of ${plural(made, 'attempt')}.</strong>`}
    </p>
    <div class="card">
      <div class="scroll"><div class="lanes">
        ${workers.map(([worker, ofWorker]) => workerLanes(chart, worker, ofWorker))}
        <svg height="18" aria-hidden="true">${axis}</svg>
      </div></div>
      ${key(record, attempts)}${stragglers(record, attempts)}
    </div>`,
  );
}
