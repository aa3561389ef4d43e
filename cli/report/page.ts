import { createHash } from 'node:crypto';
import type { RunRecord } from '../../model/record/types';
import { describeStatus } from '../view/window-states';
import { attemptsOf } from './attempts';
import { failures, warnings } from './failures';
import { headline } from './headline';
import { html, Markup } from './html';
import { results } from './results';
import { rowCounts } from './row-counts';
import { steps } from './step-list';
import { STYLESHEET } from './stylesheet';
import { tables } from './table-files';
import { timeline } from './timeline';
import { underWay } from './under-way';

/** A run as one HTML page. It has no script, and its policy lets nothing load or apply but its own stylesheet. */
export function renderReport(record: RunRecord, now: number = Date.now()): string {
  const styleHash = createHash('sha256').update(STYLESHEET).digest('base64');
  const attempts = attemptsOf(record, now);
  return html`<!doctype html>
    <html lang="en">
    <head>
      <meta charset="utf-8">
      <meta http-equiv="Content-Security-Policy"
        content="default-src 'none'; style-src 'sha256-${styleHash}'; base-uri 'none'; form-action 'none'">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <title>${record.id}: ${describeStatus(record)}</title>
      <style>${new Markup(STYLESHEET)}</style>
    </head>
    <body><main>
      ${headline(record, attempts, now)}
      ${[failures(record), warnings(record), underWay(record, now)]}
      ${[timeline(record, attempts, now), steps(record), rowCounts(record), tables(record), results(record)]}
    </main></body>
    </html>
  `.text;
}
