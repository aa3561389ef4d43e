import { Argument, Command, Option } from 'commander';
import { COMPACT_CONCURRENCY, DRAIN_TIMEOUT, LISTED_RUNS, QUERY_ROWS } from '../model/input/defaults';
import {
  addFlags,
  BEHAVIOUR,
  CONNECTION,
  DATES,
  type Flags,
  IDENTITY,
  numeric,
  SCRIPT,
  several,
  TABLE,
  WRITING,
} from './flags';

/** Runs a command by its name, such as `run` or `schedule create`. */
export type Dispatch = (name: string, args: (string | undefined)[], flags: Flags) => Promise<void>;

const ARGS = "after --, a shell script's arguments; they may hold placeholders";
const FILE =
  'a SQL file, a shell script, a pipeline file, a folder of SQL files, an HDFS path, or - for standard input';
const URL = '-u jdbc:hive2://warehouse:10000/dw';

const RUN_IN_SHORT = `Most runs need only:
  backfill run FILE --from DATE --to DATE -u URL
and perhaps:
  --local             the embedded Spark, in place of -u
  --var name=value    a variable of the script
  --concurrency N     most windows at once
  --keep-old          keep what is replaced, for "backfill undo"
"backfill plan" with the same flags shows what would happen. To continue a run, repeat its command.
`;

/** Only describes the commands, and loads nothing else, so that help is quick. */
export function createProgram(version: string, dispatch: Dispatch): Command {
  const program = new Command('backfill')
    .description('Fill in the history of Spark and Hive tables from the SQL file you already have.')
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: () => undefined });
  examples(program, 'demo', `run report.sql --from 20230101 --to 20241231 ${URL}`, 'run --help');

  const define = (
    parent: Command,
    usage: string,
    description: string,
    groups: Parameters<typeof addFlags>[1][],
    ...lines: string[]
  ): Command => {
    const command = addFlags(parent.command(usage).description(description), ...groups, CONNECTION);
    const name = parent === program ? command.name() : `${parent.name()} ${command.name()}`;
    return examples(command, ...lines).action(() => dispatch(name, ...wordsOf(command)));
  };
  const script = [DATES, SCRIPT, BEHAVIOUR, WRITING, IDENTITY];

  program.commandsGroup('Backfill:');
  define(
    program,
    'run',
    'run a script or pipeline here, and follow it to the end',
    script,
    `run report.sql --from 20230101 --to 20241231 ${URL}`,
    `run dwd_orders.sh --from 20230101 --to 20241231 ${URL} -- all`,
    'run pipeline.yaml --from 2024-01 --to 2024-06 --select +sales --local',
  )
    .addHelpText('before', RUN_IN_SHORT)
    .argument('[file]', FILE)
    .argument('[args...]', ARGS);
  define(
    program,
    'plan',
    'show the windows, SQL, rewrites and findings; write nothing',
    script,
    `plan report.sql --from 2024-01 --to 2024-12 ${URL}`,
  )
    .argument('[file]', FILE)
    .argument('[args...]', ARGS)
    .option('--all', "show every window's SQL, not only the first's")
    .option('--settings', 'show each session setting, and its reason')
    .option('--mermaid', 'print only the graph of steps, as Mermaid');
  define(
    program,
    'diff',
    'show what a run would change; write nothing',
    [DATES, SCRIPT, BEHAVIOUR, IDENTITY],
    `diff report.sql --from 2024-01 --to 2024-12 --sample 3 ${URL}`,
  )
    .argument('[file]', FILE)
    .argument('[args...]', ARGS)
    .option('--sample <n>', "compare only this many windows, and estimate the whole run's time", numeric);
  define(
    program,
    'start',
    'hand a script or pipeline to the standing workers',
    script,
    'start report.sql --from 2024-01 --to 2024-12 --id sales-2024',
  )
    .argument('[file]', FILE)
    .argument('[args...]', ARGS);

  program.commandsGroup('Watch and steer:');
  define(program, 'list', 'list the newest runs', [], 'list --limit 50').option(
    '--limit <n>',
    `how many (default: ${LISTED_RUNS})`,
    numeric,
  );
  define(program, 'status [id]', 'show a run, by default the newest', [], 'status sales-2024 --watch').option(
    '--watch',
    'follow it to the end',
  );
  define(
    program,
    'report <id>',
    'write a run, or a saved record, as one self-contained page',
    [],
    'report sales-2024 --html sales.html',
    'report record.json --html sales.html',
  ).requiredOption('--html <file>', 'the page to write');
  define(program, 'pause <id>', 'let the running windows finish, and start no more', [], 'pause sales-2024');
  define(
    program,
    'resume [id]',
    'continue a paused, interrupted, failed or cancelled run',
    [{ Script: ['encoding', 'conf', 'hiveconf', 'dateFormat'] }, BEHAVIOUR, WRITING],
    `resume sales-2024 --script fixed.sql ${URL}`,
    `resume sales-2024 --redo 2024-03-01 ${URL}`,
    `resume record.json ${URL}`,
  )
    .option('--script <file>', 'corrected SQL for the windows that are left')
    .option('--record <file>', 'a saved --json record, for a run that Temporal no longer keeps')
    .option('--redo <date>', 'run a window that is in doubt again; DATE, STEP:DATE, DATE,NAME=VALUE or STEP', several)
    .option('--mark-done <date>', 'count a window that is in doubt as done', several);
  define(program, 'cancel <id>', 'stop a run and its statements; finished windows are kept', [], 'cancel sales-2024');
  define(program, 'set <id>', "change a running run's cap", [], 'set sales-2024 --concurrency 4').requiredOption(
    '--concurrency <n>',
    'most windows at once',
    numeric,
  );

  program.commandsGroup('Tables:');
  define(
    program,
    'files <table>',
    'count the files in each partition, and plan compaction',
    [TABLE],
    `files dw.sales --from 2024-01 --to 2024-12 ${URL}`,
  );
  define(
    program,
    'compact <table>',
    'merge small files, safely against any crash',
    [TABLE, { Running: ['retries', 'conf', 'id'] }],
    `compact dw.sales --from 2024-01 --to 2024-12 ${URL}`,
  )
    .option('--concurrency <n>', `most batches of partitions at once (default: ${COMPACT_CONCURRENCY})`, numeric)
    .option('--dry-run', 'only show the plan');
  define(
    program,
    'undo <id>',
    'put back what a run with --keep-old replaced',
    [{ Dates: ['from', 'to'], Running: ['retries'] }],
    `undo sales-2024 ${URL}`,
    `undo sales-2024 --from 2024-03 --to 2024-03 ${URL}`,
  )
    .option('--run <run>', 'an earlier run of this id, as "backfill kept" names it')
    .option('--table <table>', 'only this table')
    .option('--force', 'also restore partitions that somebody has written since')
    .option('--concurrency <n>', `most batches of partitions at once (default: ${COMPACT_CONCURRENCY})`, numeric);
  define(
    program,
    'kept [id]',
    'list the old and unpublished rows that runs have left',
    [],
    `kept ${URL}`,
    `kept sales-2024 --drop ${URL}`,
  )
    .option('--run <run>', 'only this run of the id')
    .option('--table <table>', 'only what lies beside this table')
    .option('--expired', 'only what is past its expiry')
    .option('--drop', 'drop them; needs an id, or --expired');
  define(
    program,
    'sql',
    'run one query, with no guard and no retry',
    [{ Dates: ['from', 'to'] }, SCRIPT],
    `sql "SELECT count(*) FROM dw.sales" ${URL}`,
    'sql -f setup.sql --local',
  )
    .argument('[sql]', 'SQL text, a file whose name ends in .sql, or - for standard input')
    .option('-f, --file <file>', 'read the SQL from a file')
    .option('--limit <n>', `most rows to show (default: ${QUERY_ROWS})`, numeric);

  program.commandsGroup('Set up and operate:');
  define(
    program,
    'worker',
    'serve a task queue until stopped',
    [],
    `worker ${URL} --script-folder ./sql --metrics 127.0.0.1:9464`,
  )
    .option('--script-folder <folder>', 'let inputs name scripts under this folder; repeatable', several)
    .option('--max-statements <n>', 'most statements at once, over all runs', numeric)
    .option('--drain-timeout <time>', `how long running windows may take after SIGTERM (default: ${DRAIN_TIMEOUT})`)
    .option('--metrics <host:port>', 'serve Prometheus metrics; a bare port listens on 127.0.0.1');
  const schedule = program.command('schedule').description('recurring runs on the standing workers');
  define(
    schedule,
    'create',
    'create a schedule',
    [DATES, SCRIPT, BEHAVIOUR, WRITING, { Identity: ['id'] }],
    'schedule create report.sql --id nightly --cron "0 3 * * *" --time-zone Asia/Shanghai --last 3d',
  )
    .argument('[file]', FILE)
    .argument('[args...]', ARGS)
    .addOption(new Option('--cron <line>', 'when to run, as in crontab').makeOptionMandatory());
  define(schedule, 'list', 'list the schedules', []);
  define(schedule, 'pause <id>', 'start no more runs for now', []);
  define(schedule, 'resume <id>', 'start runs again', []);
  define(schedule, 'delete <id>', 'delete a schedule; its runs stay', []);
  define(program, 'doctor', 'check each link to Temporal and the warehouse', [], `doctor ${URL}`);
  define(program, 'local', 'show, start or stop the embedded Temporal and Spark', [], 'local', 'local stop spark')
    .addArgument(new Argument('[action]').choices(['status', 'start', 'stop']).default('status'))
    .addArgument(new Argument('[server]', 'by default, both').choices(['temporal', 'spark']));
  define(program, 'demo', 'load sample data and backfill a year, on the embedded servers', []);
  program
    .command('completion')
    .description('print a script for shell completion')
    .addArgument(new Argument('<shell>').choices(['bash', 'zsh', 'fish']))
    .addHelpText('after', '\nExamples:\n  source <(backfill completion bash)')
    .action((shell: string) => {
      const { completionScript } = require('./completion') as typeof import('./completion');
      process.stdout.write(completionScript(program, shell));
    });
  return program;
}

/** A shell script's arguments travel with the flags. */
function wordsOf(command: Command): [(string | undefined)[], Flags] {
  const [first, args] = command.processedArgs;
  if (!Array.isArray(args)) return [command.processedArgs, command.opts()];
  // Commander drops the separator, and its types leave out the line as it was typed.
  const { rawArgs } = (command.parent?.parent ?? command.parent) as Command & { rawArgs: string[] };
  const after = rawArgs.includes('--') ? rawArgs.slice(rawArgs.indexOf('--') + 1) : [];
  // With -e there is no file, and the first argument was taken for one.
  const isInline = command.opts().execute !== undefined && after.length === command.args.length;
  const given = isInline ? after : args;
  if (given.length > after.length)
    command.error(
      `too many arguments for '${command.name()}'. Name one file; a shell script's arguments go last, after --.`,
    );
  return [[isInline ? undefined : first], { ...command.opts(), args: given.length > 0 ? given : undefined }];
}

function examples(command: Command, ...lines: string[]): Command {
  return lines.length > 0
    ? command.addHelpText('after', `\nExamples:\n${lines.map((line) => `  backfill ${line}`).join('\n')}`)
    : command;
}
