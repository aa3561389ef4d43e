import type { RunRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { describeTimeLeft, estimateTimeLeft } from '../view/estimate';
import { nextCommands } from '../view/next-commands';
import { exportedRows } from '../view/results';
import { formatBytes, formatDuration, plural } from '../view/typesetting';
import { countDone, describeStatus, elapsedMs, isOpen, KINDS, STATE_WORDS, tally } from '../view/window-states';
import { type Attempt, durationOf, median } from './attempts';
import { type Content, html, legend, type Markup, percent } from './html';

export function formatInstant(ms: number): string {
  return Number.isFinite(ms) ? `${new Date(ms).toISOString().slice(0, 19).replace('T', ' ')} UTC` : 'an unknown time';
}

function figure(label: string, value: Content, note: Content): Markup {
  return html`<div><dt>${label}</dt><dd>${value}</dd><dd class="note">${note}</dd></div>`;
}

function windowsFigure({ type, windows }: RunRecord): Content {
  const retries = windows.reduce((sum, window) => sum + Math.max(0, window.attempts - 1), 0);
  const value = html`${formatCount(countDone(windows))} <small>of ${formatCount(windows.length)}</small>`;
  const note = retries > 0 ? plural(retries, 'extra attempt') : 'no retries';
  return windows.length > 0 && figure(`${KINDS[type].units} done`, value, note);
}

function timeFigure(record: RunRecord, now: number): Content {
  const left = estimateTimeLeft(record, now);
  const note = left === undefined ? `at most ${record.concurrency} at once` : describeTimeLeft(left);
  const isKnown = isOpen(record) || record.endedAt !== undefined;
  return isKnown && figure(isOpen(record) ? 'Time so far' : 'Time', formatDuration(elapsedMs(record, now)), note);
}

function paceFigure({ type, windows }: RunRecord, attempts: Attempt[]): Content {
  const times = attempts.filter(({ outcome }) => outcome === 'done').map(durationOf);
  const usual = median(times);
  const among = times.length < countDone(windows) ? `, of the ${formatCount(times.length)} with times` : '';
  const note = `slowest ${formatDuration(times.reduce((most, time) => Math.max(most, time), 0))}${among}`;
  return usual !== undefined && figure(`Median ${KINDS[type].unit}`, formatDuration(usual), note);
}

function filesFigure({ tables }: RunRecord): Content {
  const files = tables.reduce((sum, table) => sum + table.files, 0);
  const before = tables.reduce((sum, table) => sum + (table.before ?? table).files, 0);
  const bytes = tables.reduce((sum, table) => sum + table.bytes, 0);
  const value = html`${formatCount(files)}${before !== files && html` <small>from ${formatCount(before)}</small>`}`;
  return tables.length > 0 && figure('Files', value, `${formatBytes(bytes)} in ${plural(tables.length, 'table')}`);
}

function progressBar({ windows }: RunRecord): Content {
  const counts = tally(windows);
  // One failure among thousands must still show.
  const sizes = counts.map(([, count]) => Math.max(count, windows.length / 100));
  const sumOf = (first: number): number => sizes.slice(0, first).reduce((sum, size) => sum + size, 0);
  const bars = counts.map(([state], index) => {
    const [x, width] = [sumOf(index), sizes[index] ?? 0].map((part) => percent(part / sumOf(sizes.length)));
    return html`<rect class="${state}" x="${x}" width="${width}" height="10"/>`;
  });
  const key = legend(counts.map(([state, count]) => [state, `${formatCount(count)} ${STATE_WORDS[state]}`]));
  return windows.length > 0 && html`<svg class="progress" height="10" aria-hidden="true">${bars}</svg>${key}`;
}

export function headline(record: RunRecord, attempts: Attempt[], now: number): Markup {
  const exported = exportedRows(record);
  const commands = nextCommands(record).map(
    ({ command, purpose }) => html`<li><code>${command}</code><span class="note">${purpose}</span></li>`,
  );
  return html`<header>
    <p class="kind">${KINDS[record.type].title}</p>
    <div class="title"><h1>${record.id}</h1><span class="badge ${record.status}">${describeStatus(record)}</span></div>
    <p class="note">
      ${record.from && html`<strong>${record.from}</strong> to <strong>${record.to}</strong> · `}
      Started ${formatInstant(Date.parse(record.startedAt))}
      ${isOpen(record) && `· As it stood at ${formatInstant(now)}`}
    </p>
    <div class="card">
      <dl class="figures">
        ${[windowsFigure(record), timeFigure(record, now), paceFigure(record, attempts), filesFigure(record)]}
        ${exported !== undefined && figure('Rows exported', formatCount(exported), '')}
      </dl>
      ${progressBar(record)}
      ${commands.length > 0 && html`<div class="next"><h3>Next</h3><ul>${commands}</ul></div>`}
    </div>
  </header>`;
}
