import { describeEach } from '../../model/calendar/each';
import { isHour } from '../../model/calendar/hours';
import type { RunRecord, WindowRecord } from '../../model/record/types';
import { MARKS } from '../view/symbols';
import {
  describeDates,
  groupBy,
  KINDS,
  STATE_WORDS,
  stateOf,
  tally,
  windowName,
  windowsByStep,
} from '../view/window-states';
import { type Content, html, legend, type Markup, section } from './html';
import { stepGraph } from './step-graph';

/** Up to this many windows, a step's cells are big enough to carry their dates. */
const MOST_LABELLED = 36;
/** Beyond this many, a step gets a row for each year, or if it runs by hours, for each month. */
const MOST_IN_A_ROW = 200;

function cell(record: RunRecord, window: WindowRecord, isLabelled: boolean): Markup {
  const state = stateOf(window);
  const tip = `${windowName(record, window)}: ${STATE_WORDS[state]}${window.error ? `\n${window.error}` : ''}`;
  const mark = state === 'done' || state === 'pending' ? '' : `${MARKS[state]} `;
  return html`<i class="${state}" title="${tip}">${isLabelled && mark + (describeDates({ ...window, each: undefined }) || 'once')}</i>`;
}

function stepRows(record: RunRecord, step: string, windows: WindowRecord[]): Markup {
  const isLabelled = windows.length <= MOST_LABELLED;
  const years = groupBy(windows, ({ from }) =>
    from && windows.length > MOST_IN_A_ROW ? from.slice(0, isHour(from) ? 7 : 4) : '',
  );
  const rows = [...years.values()].map((row) => {
    const cells = row.map((window) => cell(record, window, isLabelled));
    if (isLabelled) return html`<div class="chips">${cells}</div>`;
    return html`<div class="band${row.length <= MOST_IN_A_ROW && years.size === 1 && ' spaced'}"><span>${row[0]?.from}</span><div>${cells}</div><span>${row.at(-1)?.to}</span></div>`;
  });
  return html`<h4>${step}</h4><div>${rows}</div>`;
}

export function steps(record: RunRecord): Content {
  const windows = windowsByStep(record);
  const isPipeline = record.steps.length > 1;
  if (windows.size === 0 && !isPipeline) return false;
  const rows = [...windows].flatMap(([step, ofStep]) =>
    [...groupBy(ofStep, ({ each }) => describeEach(each))].map(([values, some]) =>
      stepRows(record, `${step} ${values}`.trimEnd(), some),
    ),
  );
  return section(
    'steps',
    isPipeline ? 'Steps' : KINDS[record.type].units,
    html`<div class="card">
      ${isPipeline && stepGraph(record.steps, windows)}
      <div class="steps">${rows}</div>
      ${legend(tally(record.windows).map(([state]) => [state, STATE_WORDS[state]]))}
    </div>`,
  );
}
