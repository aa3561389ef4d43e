import { type Command, Option } from 'commander';
import { BackfillError } from '../model/errors';
import { DEFAULTS, KEEP_FOR, TASK_QUEUE, TIME_ZONE } from '../model/input/defaults';

/** What commander has parsed, by each flag's name in camelCase. */
export type Flags = Record<string, unknown>;

function pairs(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf('=');
  // Not commander's own error, which would repeat the text: it may be a secret.
  if (at < 1)
    throw new BackfillError('invalid-input', 'A --var or --conf lacks its name or its "=". Write it as name=value.');
  return { ...earlier, [text.slice(0, at).trim()]: text.slice(at + 1) };
}

export function several(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** Anything else stays text, for the option's own rule to refuse by name. */
export function numeric(text: string): number | string {
  return /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text;
}

const flag = (spelling: string, help: string): Option => new Option(spelling, help);

/** Every flag that two or more commands share, defined once. */
const FLAGS = {
  from: () =>
    flag('--from <date>', 'first day: 20240301 or 2024-03-01; or a month, 2024-03, or an hour, 2024-03-01T05'),
  to: () => flag('--to <date>', 'last day or hour, inclusive'),
  dates: () =>
    flag(
      '--dates <list>',
      'instead of --from and --to: 20240105,20240210..20240214, or @FILE with one a line',
    ).argParser(several),
  last: () => flag('--last <span>', 'instead of --from and --to: the whole days or hours up to now, such as 3d or 6h'),
  timeZone: () => flag('--time-zone <zone>', `the zone of --last, --between and --cron (default: ${TIME_ZONE})`),
  window: () =>
    flag('--window <size>', "hour, day, week, month, quarter, year, 10d or 6h (default: what the script's dates need)"),
  weekStart: () => flag('--week-start <day>', 'the first day of a weekly window (default: monday)'),
  each: () =>
    flag('--each <name=a,b>', 'run every window once for each value of ${name}; also name=@FILE; repeatable').argParser(
      several,
    ),
  only: () => flag('--only <missing>', 'fill just the dates that the table lacks'),
  select: () =>
    flag('--select <steps>', 'steps to run: name, +name with its upstream, name+ with its downstream').argParser(
      several,
    ),

  execute: () => flag('-e, --execute <sql>', 'SQL text in place of a file'),
  encoding: () => flag('--encoding <name>', "the file's encoding (default: detected)"),
  var: () => flag('--var <name=value>', 'a variable for ${name}; repeatable').argParser(pairs),
  dateVar: () =>
    flag(
      '--date-var <name[:format]>',
      "a variable that holds the window's date (default format: that of the column it meets); repeatable",
    ).argParser(several),
  skipCommand: () =>
    flag('--skip-command <words>', 'leave this command of a shell script out; repeatable').argParser(several),
  hivevar: () => flag('--hivevar <name=value>', 'the same as --var').argParser(pairs),
  conf: () => flag('--conf <key=value>', 'a session setting; repeatable').argParser(pairs),
  hiveconf: () => flag('--hiveconf <key=value>', 'the same as --conf').argParser(pairs),
  dateFormat: () =>
    flag('--date-format <pattern>', `how date_start and its relatives are written (default: ${DEFAULTS.dateFormat})`),

  concurrency: () =>
    flag('--concurrency <n>', `most windows at once, or auto (default: ${DEFAULTS.concurrency})`).argParser(numeric),
  reverse: () => flag('--reverse', 'newest window first'),
  sequential: () => flag('--sequential', 'each window needs the one before'),
  noSequential: () => flag('--no-sequential', 'run in parallel though the script reads its own target'),
  retries: () =>
    flag('--retries <n>', `extra attempts for each window (default: ${DEFAULTS.retries})`).argParser(numeric),
  timeout: () => flag('--timeout <time>', 'limit for each attempt, such as 15m (default: none)'),
  outageTimeout: () =>
    flag(
      '--outage-timeout <time>',
      `how long to wait for a warehouse that is down (default: ${DEFAULTS.outageTimeout})`,
    ),
  between: () => flag('--between <hours>', 'start windows only in these hours of --time-zone, such as 22:00-06:00'),
  check: () =>
    flag('--check <sql>', 'a query that must return no rows after each window; repeatable').argParser(several),
  stage: () => flag('--stage', 'write each window aside, and publish it only if its checks pass'),
  keepOld: () => flag('--keep-old', 'keep what the run replaces, for "backfill undo"'),
  keepFor: () => flag('--keep-for <time>', `how long old and unpublished rows are kept (default: ${KEEP_FOR})`),
  webhook: () => flag('--webhook <url>', "a URL, or a name from the configuration, to tell of the run's end"),

  dateColumn: () =>
    flag('--date-column <name>', "the table's date column, or its levels: year,month,day (default: detected)"),
  dateOffset: () => flag('--date-offset <shift>', 'the script writes dates shifted from its window, such as -1d'),
  noGuard: () => flag('--no-guard', 'do not check that rows fall inside their window'),
  allowAppend: () => flag('--allow-append', 'append to dates that already have rows'),
  allowOverwrite: () =>
    flag('--allow-overwrite', 'let windows overwrite one another, or part of a month replace the whole'),
  allowEmpty: () => flag('--allow-empty', 'succeed though no row was written'),
  asWritten: () => flag('--as-written', 'do not rewrite statements; safe settings and refusals still apply'),
  noFuse: () => flag('--no-fuse', 'send statements for each window, never for several days at once'),

  targetFileSize: () =>
    flag('--target-file-size <size>', `the size that files should have (default: ${DEFAULTS.targetFileSize})`),
  rowsPerFile: () =>
    flag('--rows-per-file <n>', `where Spark cannot rebalance by size (default: ${DEFAULTS.rowsPerFile})`).argParser(
      numeric,
    ),
  compact: () => flag('--compact', 'carry out the compaction plan at the end'),

  id: () => flag('--id <id>', 'name the run (default: derived from the command)'),
  fresh: () => flag('--fresh', 'cancel an unfinished run of the same command, and do everything again'),

  url: () => flag('-u, --url <url>', 'JDBC URL, as for beeline; or BACKFILL_URL'),
  user: () => flag('-n, --user <name>', 'user; or BACKFILL_USER'),
  password: () => flag('-p, --password [password]', 'password, asked for if left out; or BACKFILL_PASSWORD'),
  passwordFile: () => flag('-w, --password-file <file>', 'read the password from a file'),
  init: () => flag('-i, --init <file>', 'SQL to run first in every session'),
  caFile: () => flag('--ca-file <file>', 'PEM file of certificate authorities to trust'),
  warehouse: () => flag('--warehouse <name>', 'a warehouse from the configuration'),
  local: () => flag('--local', 'the embedded Spark, installed on first use'),

  address: () => flag('--address <host:port>', 'Temporal server; or TEMPORAL_ADDRESS (default: an embedded one)'),
  namespace: () => flag('--namespace <name>', 'Temporal namespace; or TEMPORAL_NAMESPACE'),
  taskQueue: () => flag('--task-queue <name>', `the standing workers' queue (default: ${TASK_QUEUE})`),

  config: () => flag('--config <file>', 'configuration file (default: temporal.config.ts, if there is one)'),
  json: () => flag('--json', 'print one JSON document on standard output'),
} satisfies Record<string, () => Option>;

type Groups = Record<string, (keyof typeof FLAGS)[]>;

export const SCRIPT: Groups = {
  Script: ['execute', 'encoding', 'var', 'dateVar', 'hivevar', 'conf', 'hiveconf', 'dateFormat'],
};
export const DATES: Groups = {
  Dates: ['from', 'to', 'dates', 'last', 'timeZone', 'window', 'weekStart', 'each', 'only', 'select'],
};
export const BEHAVIOUR: Groups = {
  Running: [
    'concurrency',
    'reverse',
    'sequential',
    'noSequential',
    'retries',
    'timeout',
    'outageTimeout',
    'between',
    'webhook',
  ],
  Safety: [
    'dateColumn',
    'dateOffset',
    'noGuard',
    'allowAppend',
    'allowOverwrite',
    'allowEmpty',
    'asWritten',
    'noFuse',
    'skipCommand',
  ],
};
export const WRITING: Groups = {
  Checking: ['check', 'stage', 'keepOld', 'keepFor'],
  Files: ['targetFileSize', 'rowsPerFile', 'compact'],
};
export const TABLE: Groups = { Table: ['from', 'to', 'dateColumn', 'dateFormat', 'targetFileSize'] };
export const IDENTITY: Groups = { Identity: ['id', 'fresh'] };

/** Every command takes these, so that one set of connection flags can be added to any of them. */
export const CONNECTION: Groups = {
  Warehouse: ['url', 'user', 'password', 'passwordFile', 'init', 'caFile', 'warehouse', 'local'],
  Temporal: ['address', 'namespace', 'taskQueue'],
  General: ['config', 'json'],
};

export function addFlags(command: Command, ...groups: Groups[]): Command {
  for (const [heading, names] of groups.flatMap((group) => Object.entries(group))) {
    for (const name of names) command.addOption(FLAGS[name]().helpGroup(`${heading}:`));
  }
  return command;
}
