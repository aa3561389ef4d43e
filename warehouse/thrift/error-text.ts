import { printable } from '../../model/text';
import type { Redact } from './redact';

const MAX_LENGTH = 1000;
/** A stack trace can be megabytes long, but no useful line is. */
const MAX_SCANNED = 8000;

/** Where our guard's text is what was raised, rather than a part of a plan or statement that the error quotes. */
const GUARD = [
  /For input string: "(Window guard:.*)"/,
  /(?:^|USER_RAISED_EXCEPTION\] |Exception: )(Window guard:.*?)(?: SQLSTATE: \w{5}.*)?$/m,
];

/** What servers and Java put in front of the message, in any order and any number of times. */
const WRAPPERS = new RegExp(
  `^(?:${[
    'Caused by:',
    'Error (?:running query|while compiling statement|while processing statement|operating \\w+):',
    'Error occurred during query planning:',
    'Failed to open new session:',
    'FAILED:',
    '\\*?(?:[\\w$]+\\.)+[\\w$]*(?:Exception|Error|Throwable)\\w*:',
    '(?:Semantic|Parse|HiveAccessControl|HiveSQL)Exception:?',
    'Execution Error, return code \\d+ from \\S+DDLTask\\.(?= \\S)',
    '\\[Error \\d+\\]:',
    'Job aborted due to stage failure:(?: Task .*? most recent failure: Lost task .*?\\): )?',
  ].join('|')})\\s*`,
);
const STACK_FRAME = /^(?:at \S+\(|\.{3} \d+ more)/;
const CLASS_TAG = /^\[([A-Z_][A-Z0-9_.]+)\]\s*/;

/** Messages that only say that something beneath them failed. */
const VAGUE =
  /^(?:\[(?:TASK_WRITE_FAILED|FAILED_EXECUTE_UDF|FAILED_READ_FILE\.NO_HINT)\]|Job aborted\.|Task failed while writing|Writing job (?:aborted|failed)|Exception thrown in awaitResult|Execution Error, return code|Vertex |Hive Runtime Error|Multiple failures in stage|(?:[\w$]+\.)+InvocationTargetException|null$|$)/;

export function isVague(line: string): boolean {
  return VAGUE.test(line);
}

/** The one line of a server's error, or of a failed `EXPLAIN`, that says what is wrong. */
export function usefulLine(text: string, redact: Redact = (line) => line): string {
  const guard = guardText(text);
  if (guard !== undefined) return printable(redact(guard));
  const lines = text.split('\n').map((line) => line.slice(0, MAX_SCANNED).trim());
  const first = lines.map(unwrap).find((line) => line !== '' && !STACK_FRAME.test(line)) ?? '';
  const line = printable(redact(VAGUE.test(first) ? (rootCause(lines) ?? first) : first));
  if (line === '') return 'The server gave no reason.';
  return line.length > MAX_LENGTH ? `${line.slice(0, MAX_LENGTH)}…` : line;
}

export function guardText(text: string): string | undefined {
  for (const pattern of GUARD) {
    const found = pattern.exec(text)?.[1];
    if (found !== undefined) return found;
  }
  return undefined;
}

/** Spark's name for the error, from a useful line. */
export function errorClassOf(line: string): string | undefined {
  return CLASS_TAG.exec(line)?.[1];
}

function rootCause(lines: string[]): string | undefined {
  return lines
    .filter((line) => line.startsWith('Caused by:'))
    .map(unwrap)
    .findLast((line) => !VAGUE.test(line));
}

/** Keeps the innermost class tag: Spark repeats it on each side of the exception's name. */
function unwrap(line: string): string {
  let rest = line;
  let tag = '';
  for (;;) {
    const [tagged, name] = CLASS_TAG.exec(rest) ?? [];
    if (name !== undefined) tag = name.startsWith('_LEGACY') ? '' : `[${name}] `;
    const prefix = tagged ?? WRAPPERS.exec(rest)?.[0];
    if (prefix === undefined) break;
    rest = rest.slice(prefix.length);
  }
  const message = rest.replace(/ SQLSTATE: \w{5}/, '').replace(/;$/, '');
  return message === '' ? '' : tag + message;
}

/** The line of its statement, from 1, that an error names. */
export function lineNamedIn(message: string): number | undefined {
  return Number(/\bline (\d+)(?::\d+|,? pos(?:ition)? \d+)/i.exec(message)?.[1]) || undefined;
}
