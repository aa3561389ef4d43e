import type { RunRecord } from '../../model/record/types';
import { formatCount, listSome } from '../../model/text';
import { summarizeTable } from './files';
import { drawFrame } from './frame';
import { describeUndone } from './kept';
import { nextCommands, reportCommands } from './next-commands';
import { type Problem, problemsOf } from './problems';
import { describeRows, formatCell } from './result-rows';
import { exportedRows, mergeResults, type StepResult } from './results';
import { withoutColour } from './symbols';
import { clean, formatDuration, formatMoment, indent, oneLine, pad, plural, truncate, widthOf } from './typesetting';
import { describeDates, describeDone, elapsedMs, isOpen, STATE_WORDS, tally } from './window-states';

const MOST = { causes: 5, windowNames: 4, errorLines: 6, results: 4, rows: 24, cellWidth: 60, tables: 8, warnings: 8 };
const COLUMNS = 80;

/** The first few items in full, and a count of the rest. */
function some<Item>(items: Item[], most: number, noun: string, describe: (item: Item) => string): string[] {
  const rest = items.length - most;
  const more = rest > 0 ? [`(${plural(rest, `more ${noun}`)}; --json has all)`] : [];
  return [...items.slice(0, most).map(describe), ...more];
}

function outcome(record: RunRecord, now: number): string {
  if (isOpen(record)) return drawFrame(record, { columns: COLUMNS, rows: 30, paint: withoutColour }, now, 0).join('\n');
  const time = `${record.status === 'completed' ? 'in' : 'after'} ${formatDuration(elapsedMs(record, now))}`;
  const headline = `${oneLine(record.id)} ${record.status}${record.endedAt ? ` ${time}` : ''}`;
  if (record.windows.length === 0) return `${headline}.`;
  const others = tally(record.windows)
    .filter(([state]) => state !== 'done')
    .map(([state, count]) => `${formatCount(count)} ${STATE_WORDS[state]}`);
  return `${headline}: ${[describeDone(record), ...others].join(', ')}.`;
}

function describeProblem(record: RunRecord, { example, windows }: Problem): string {
  const verdict = example.status === 'unknown' ? 'In doubt' : 'Failed';
  const step = record.steps.length > 1 || example.from === null ? ` in ${oneLine(example.step)}` : '';
  const line = example.statement ? ` at line ${example.statement.line}` : '';
  const dates = listSome(windows.map(describeDates).filter(Boolean), MOST.windowNames);
  const message = clean(example.error ?? '').split('\n', MOST.errorLines);
  const sql = example.statement ? [`> ${truncate(oneLine(example.statement.sql), COLUMNS - 4)}`] : [];
  const body = [...message.filter(Boolean).map((text) => truncate(text, 8 * COLUMNS)), ...sql];
  return [`${verdict}${step}${line}${dates && `: ${dates}`}`, ...body.map((text) => indent(text))].join('\n');
}

function describeResult(record: RunRecord, result: StepResult): string {
  const rows = result.rows.slice(0, MOST.rows).map((row) => row.map((c) => truncate(formatCell(c), MOST.cellWidth)));
  const text = describeRows({ ...result, rows, cut: result.cut || rows.length < result.rows.length });
  return record.steps.length > 1 ? `${oneLine(result.title)}:\n${indent(text)}` : text;
}

function describeNext(record: RunRecord): string {
  const commands = [...nextCommands(record).slice(0, MOST.tables), ...reportCommands(record)];
  if (commands.length === 0) return '';
  const width = Math.max(...commands.map(({ command }) => widthOf(command)));
  const fits = commands.every(({ purpose }) => width + purpose.length + 6 <= COLUMNS);
  const lines = commands.map(({ command, purpose }) =>
    fits ? `${pad(command, width)}  # ${purpose}` : `# ${purpose}\n${command}`,
  );
  return `Next:\n${indent(lines.join('\n'))}`;
}

/** A run in a screenful, whatever its size: how it stands, what went wrong, what it left, and what to type next. */
export function summarize(record: RunRecord, now: number = Date.now()): string {
  const problems = [...problemsOf(record, 'unknown'), ...problemsOf(record, 'failed')];
  const exported = exportedRows(record);
  return [
    outcome(record, now),
    clean(record.error?.message ?? ''),
    ...some(problems, MOST.causes, 'cause', (problem) => describeProblem(record, problem)),
    ...some(mergeResults(record), MOST.results, 'result', (result) => describeResult(record, result)),
    exported === undefined ? '' : `Exported ${plural(exported, 'row')}.`,
    some(record.tables, MOST.tables, 'table', summarizeTable).join('\n'),
    (record.undone ?? []).map(describeUndone).join('\n'),
    record.keptUntil ? `The old rows are kept until ${formatMoment(record.keptUntil)}.` : '',
    some(record.warnings, MOST.warnings, 'warning', (warning) => `Warning: ${oneLine(warning)}`).join('\n'),
    describeNext(record),
  ]
    .filter(Boolean)
    .join('\n\n');
}
