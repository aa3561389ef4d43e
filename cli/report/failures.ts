import type { RunRecord, WindowRecord } from '../../model/record/types';
import { listSome } from '../../model/text';
import { type Problem, problemsOf } from '../view/problems';
import { plural } from '../view/typesetting';
import { groupBy, STATE_WORDS, windowName } from '../view/window-states';
import { type Content, html, type Markup, section } from './html';

const MOST_NAMES = 6;

function names(record: RunRecord, windows: WindowRecord[]): string {
  const all = windows.map((window) => windowName(record, window));
  return listSome(all, MOST_NAMES);
}

function evidence({ error, statement }: WindowRecord): Markup {
  return html`<p class="message">${error}</p>
    ${statement && html`<pre><span class="line">line ${statement.line}</span><code>${statement.sql}</code></pre>`}`;
}

function problemCard(record: RunRecord, { example, windows }: Problem): Markup {
  // A skipped window has nothing to say that the first has not.
  const others = example.status === 'skipped' ? [] : windows.slice(1);
  const rest = others.map((window) => html`<h4>${windowName(record, window)}</h4>${evidence(window)}`);
  return html`<article class="card problem ${example.status}">
    <h3><span class="badge ${example.status}">${STATE_WORDS[example.status]}</span> ${names(record, windows)}</h3>
    ${evidence(example)}
    ${rest.length > 0 && html`<details><summary>${plural(rest.length, 'more window')} like this</summary>${rest}</details>`}
  </article>`;
}

/** Skipped windows are consequences, so a step's share one card whatever each was waiting for. */
function skipped({ windows }: RunRecord): Problem[] {
  const steps = groupBy(
    windows.filter(({ status }) => status === 'skipped'),
    ({ step }) => step,
  );
  return [...steps.values()].flatMap((group) => (group[0] ? [{ example: group[0], windows: group }] : []));
}

export function failures(record: RunRecord): Content {
  const problems = [...problemsOf(record, 'unknown'), ...problemsOf(record, 'failed'), ...skipped(record)];
  const cards = problems.map((problem) => problemCard(record, problem));
  const ofRun =
    record.error && html`<article class="card problem failed"><p class="message">${record.error.message}</p></article>`;
  return (ofRun || cards.length > 0) && section('failures', 'What went wrong', [ofRun, cards]);
}

export function warnings(record: RunRecord): Content {
  const items = record.warnings.map((warning) => html`<li class="message">${warning}</li>`);
  return items.length > 0 && section('warnings', 'Warnings', html`<ul class="card problem warning">${items}</ul>`);
}
