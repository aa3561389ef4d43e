import { formatCount, listSome } from '../../model/text';
import { MONTH_NAMES } from '../view/grid';
import { formatBytes, plural } from '../view/typesetting';
import { groupBy } from '../view/window-states';
import { type Content, html, legend, type Markup } from './html';
import { type PartitionCalendar, type PartitionDay, UNUSUAL_FACTOR } from './partition-days';

type Measure = 'files' | 'bytes';
type Unit = PartitionCalendar['unit'];

const LEVELS = 5;
const CELL = 10;
const LEFT = 32;
const TOP = 14;
const WIDTH = LEFT + 54 * CELL;
const MONTH_WIDTH = (WIDTH - LEFT) / 12;
const MOST_NAMED = 8;
const FORMATS: Record<Measure, (value: number) => string> = { files: formatCount, bytes: formatBytes };

function nameOf(day: PartitionDay, unit: Unit): string {
  return unit === 'month' ? day.date.slice(0, 7) : day.date;
}

/** Weeks are columns that start on Monday; months are one row of wide cells. */
function boxOf(date: string, unit: Unit): { x: number; y: number; width: number; height: number } {
  const day = new Date(date);
  if (unit === 'month') return { x: LEFT + day.getUTCMonth() * MONTH_WIDTH, y: 0, width: MONTH_WIDTH - 2, height: 22 };
  const newYear = new Date(`${date.slice(0, 4)}-01-01`);
  const place = (day.getTime() - newYear.getTime()) / 86_400_000 + ((newYear.getUTCDay() + 6) % 7);
  return { x: LEFT + Math.floor(place / 7) * CELL, y: (place % 7) * CELL, width: CELL - 1.5, height: CELL - 1.5 };
}

function describeDay(day: PartitionDay): string {
  if (day.finding === 'gap') return 'no data';
  if (day.finding === 'unlisted') return 'not listed';
  const unusual = day.usualBytes ? `; unusually ${day.finding}, against ${formatBytes(day.usualBytes)} nearby` : '';
  return `${plural(day.files, 'file')}, ${formatBytes(day.bytes)}${unusual}`;
}

function cell(day: PartitionDay, unit: Unit, measure: Measure, top: number): Markup {
  const { x, y, width, height } = boxOf(day.date, unit);
  const isUnusual = day.finding === 'small' || day.finding === 'large';
  const level = Math.min(LEVELS, Math.max(1, Math.ceil((day[measure] / top) * LEVELS)));
  const shade = day.finding && (!isUnusual || measure === 'bytes') ? day.finding : `level${level}`;
  const sign = { gap: 'm-2-2l4 4m0-4l-4 4', small: 'm-3-2h6l-3 5z', large: 'm-3 2h6l-3-5z' }[shade];
  return html`<rect class="${shade}" x="${x}" y="${y}" width="${width}" height="${height}" rx="1.5"><title>${nameOf(day, unit)}: ${describeDay(day)}</title></rect>${
    sign && html`<path class="sign ${shade}" d="M${x + width / 2} ${y + height / 2}${sign}"/>`
  }`;
}

function map({ unit, days }: PartitionCalendar, measure: Measure): Markup {
  // The scale leaves out the unusually large, which would turn all the rest pale.
  const most = days.reduce((top, day) => (day.finding === 'large' ? top : Math.max(top, day[measure])), 0);
  const top = Math.max(most, LEVELS);
  const yearHeight = unit === 'month' ? 24 : 7 * CELL + 8;
  const years = [...groupBy(days, ({ date }) => date.slice(0, 4))];
  const months = MONTH_NAMES.map((name, index) => html`<text x="${LEFT + index * MONTH_WIDTH}" y="9">${name}</text>`);
  const rows = years.map(
    ([year, ofYear], row) => html`<g transform="translate(0 ${TOP + row * yearHeight})">
      <text y="${unit === 'month' ? 15 : 8}">${year}</text>${ofYear.map((day) => cell(day, unit, measure, top))}</g>`,
  );
  const title = `${measure === 'files' ? 'Files' : 'Size'} for each ${unit}`;
  const shades = Array.from({ length: LEVELS }, (_, index) => html`<i class="swatch level${index + 1}"></i>`);
  return html`<figure class="${measure}">
    <figcaption>${title}<span class="note scale">0 ${shades} ${FORMATS[measure](top)}</span></figcaption>
    <svg viewBox="0 0 ${WIDTH} ${TOP + years.length * yearHeight}" role="img" aria-label="${title}">${months}${rows}</svg>
  </figure>`;
}

function findings({ unit, days }: PartitionCalendar): Content {
  const meanings = {
    gap: 'with no data',
    small: `under 1/${UNUSUAL_FACTOR} of the size of those nearby`,
    large: `over ${UNUSUAL_FACTOR} times the size of those nearby`,
    unlisted: 'not listed',
  };
  const entries = Object.entries(meanings).flatMap(([finding, meaning]): [string, string][] => {
    const names = days.filter((day) => day.finding === finding).map((day) => nameOf(day, unit));
    const which = finding === 'unlisted' ? '' : `: ${listSome(names, MOST_NAMED)}`;
    return names.length > 0 ? [[finding, `${plural(names.length, unit)} ${meaning}${which}`]] : [];
  });
  return entries.length > 0 ? legend(entries) : html`<p class="note">Every ${unit} has data.</p>`;
}

export function heatMaps(calendar: PartitionCalendar): Markup {
  return html`<div class="heat">${map(calendar, 'files')}${map(calendar, 'bytes')}</div>
    <div class="findings">${findings(calendar)}</div>`;
}
