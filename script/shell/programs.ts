// What each program that a script starts comes to: a value, a call of a client, nothing, or a refusal.
import { excerpt, fault } from '../refusal';
import { CLIENT, readCall } from './clients';
import { liftTest } from './conditions';
import { dateCommand } from './date-command';
import { absolute, baseName, fileKey, isLog, textOfFile } from './file-names';
import { type Path, read } from './paths';
import type { Reader, Streams } from './reader';
import { refuseUnknown } from './unknowns';
import { FILTERS, PRINTERS, unescaped } from './utilities';
import { FALSE, TRUE, type Value } from './values';

const listed = (names: string): Set<string> => new Set(names.split(/\s+/));

/** They change only the job's own process or machine. */
const HARMLESS = listed(`: true set shopt trap umask ulimit wait sleep hash alias unalias logger clear tput sync
  mkdir touch chmod kinit kdestroy pushd popd`);
/** They only look, at the job's machine. */
const LOOKING = listed(`hostname whoami id uname which type ls wc head tail sort uniq df du free ps pgrep stat klist
  printenv env bc cal md5sum uptime jq`);
const SQL_WORD = /^(?:select|from|where|and|or|insert|left|union|group|when|partition)$/i;
const MAIL = listed('mail mailx sendmail mutt');
const LOOKS_AT_HDFS = /^d?fs -(?:test|ls|du|dus|count|cat|text|stat|tail)\b/;

/** Runs the command after its own options. The letters are the options that take a value. */
const WRAPPERS = new Map(
  Object.entries({ sudo: 'ug', nohup: '', time: 'fo', nice: 'n', env: 'u', exec: '', command: '', timeout: 'sk' }),
);

/** The command that `sudo -u hdfs nohup …` comes down to. */
export function unwrapped(words: Value[]): Value[] {
  let start = 0;
  for (;;) {
    const name = baseName(words[start] ?? '');
    const valued = WRAPPERS.get(name);
    if (valued === undefined) return words.slice(start);
    if (name === 'command' && /^-[vV]$/.test(words[start + 1] ?? '')) return ['type'];
    for (start++; /^(?:-|(?!TZ=)\w+=)/.test(words[start] ?? ''); start++)
      if (words[start]?.length === 2 && valued.includes(words[start]?.charAt(1) as string)) start++;
    if (name === 'timeout') start++;
  }
}

export function write(reader: Reader, path: Path, key: string | undefined, text: Value): void {
  if (key === undefined || (key.startsWith('>file ') && isLog(key.slice(6)))) return;
  const before = read(path, key) ?? reader.values.unknown('what the file held before', { local: true });
  reader.values.spend(text.length);
  path.slots.set(key, [before + text]);
}

/** Gives the exit status. */
export function runProgram([program = '', ...args]: Value[], path: Path, streams: Streams, reader: Reader): Value {
  const { values } = reader;
  const name = baseName(values.bare(program));
  const print = (text: Value): Value => {
    write(reader, path, streams.output, text);
    return TRUE;
  };
  const input = (): Value =>
    (streams.input ? read(path, streams.input) : undefined) ?? values.unknown('the standard input', { local: true });
  const line = (): string => values.shown([name, ...args].join(' '));
  const bare = args.map((arg) => values.bare(arg));
  const operands = bare.filter((arg) => !arg.startsWith('-'));

  if (CLIENT.test(name)) {
    readCall(name, args, path, streams, reader);
    return print(values.unknown(`what ${name} prints`));
  }
  const printer = PRINTERS.get(name);
  if (printer) return print(values.liftText(args, (texts) => printer(texts, '')));
  const filter = FILTERS.get(name.replace(/^egrep$/, 'grep'));
  if (filter) return runFilter(name, filter, bare, input, print, path, reader);

  switch (name) {
    case 'echo': {
      const count = bare.findIndex((arg) => !/^-[neE]+$/.test(arg));
      const flags = bare.slice(0, count < 0 ? undefined : count);
      const text = args.slice(flags.length).join(' ');
      if (streams.output === undefined) return TRUE;
      const shown = flags.join('').includes('e') ? values.liftText([text], ([each = '']) => unescaped(each)) : text;
      return print(flags.join('').includes('n') ? shown : `${shown}\n`);
    }
    case 'date': {
      const text = dateCommand(args, path, reader);
      print(`${text}\n`);
      // GNU date knows no -j or -v, and scripts that also run on a Mac ask.
      if (bare.some((arg) => /^-[jv]/.test(arg))) return FALSE;
      return bare[0] === '--version' || !bare.some((arg) => arg.startsWith('+'))
        ? TRUE
        : (values.blocked([text]) ?? TRUE);
    }
    case 'cat':
      return print(operands.length === 0 ? input() : operands.map((file) => textOfFile(reader, path, file)).join(''));
    case 'tee':
      for (const file of operands) {
        if (!bare.includes('-a')) path.slots.set(fileKey(values, path, file), ['']);
        write(reader, path, fileKey(values, path, file), input());
      }
      return print(input());
    case 'envsubst':
      if (args.length > 0) break;
      return print(
        input().replace(/\$(?:\{([A-Za-z_]\w*)\}|([A-Za-z_]\w*))/g, (_, braced?: string, plain?: string) => {
          const variable = (braced ?? plain) as string;
          return read(path, variable) ?? values.unknown(`$${variable}`, { lacks: variable });
        }),
      );
    case 'false':
      return FALSE;
    case 'pwd':
      return print(`${read(path, 'PWD')}\n`);
    case 'cd':
      path.slots.set('PWD', [absolute(values, path, operands[0] ?? '~')]);
      return TRUE;
    case 'readlink':
    case 'realpath':
      return print(`${absolute(values, path, operands[0] ?? '')}\n`);
    case 'dirname': {
      const [file = ''] = operands;
      const folder = file.includes('/') ? file.replace(/\/+[^/]*$/, '') || '/' : (values.blocked([file]) ?? '.');
      return print(`${/^[./]+$/.test(file) ? `${file}/..` : folder}\n`);
    }
    case 'basename': {
      const [base, suffix = ''] = [baseName(operands[0] ?? ''), operands[1]];
      return print(`${suffix && base.endsWith(suffix) ? base.slice(0, -suffix.length) : base}\n`);
    }
    case 'mktemp': {
      const file = `/tmp/${values.unknown('the name of a temporary file', { local: true })}`;
      path.slots.set(fileKey(values, path, file), ['']);
      return print(`${file}\n`);
    }
    case 'rm': {
      const isOwn = (file: Value): boolean =>
        path.slots.has(fileKey(values, path, file)) || isLog(file) || /\.(?:[sh]ql|tmp|lock|pid)$/.test(file);
      if (!operands.every(isOwn)) break;
      for (const file of operands) path.slots.set(fileKey(values, path, file), ['']);
      return TRUE;
    }
  }
  if (HARMLESS.has(name)) return TRUE;
  if (MAIL.has(name)) {
    reader.note('no mail is sent. To be told of the end of a run, use --webhook.');
    return TRUE;
  }
  const isHadoop = /^(?:hadoop|hdfs)$/.test(name);
  if (isHadoop && /^d?fs -mkdir\b/.test(bare.join(' '))) {
    reader.note('no folder is made here, since a write makes its own.');
    return TRUE;
  }
  const looksAtHdfs = isHadoop && LOOKS_AT_HDFS.test(bare.join(' '));
  if (looksAtHdfs || LOOKING.has(name)) {
    const label = looksAtHdfs ? `${name} ${bare.slice(0, 2).join(' ')}` : name;
    const piped = streams.input ? values.blocked([input()]) : undefined;
    const result =
      piped ??
      values.unknown(`the result of ${label}`, {
        local: !looksAtHdfs && !streams.input,
        check: / -test$/.test(label) ? label : undefined,
      });
    print(`${result}\n`);
    return looksAtHdfs ? result : TRUE;
  }
  refuseUnknown(values, name, 'the name of this command');
  if (SQL_WORD.test(name))
    throw fault(`bash would take "${name}" for a command. Check the quotes around the SQL, or remove the line.`);
  // Only the first words: the rest may hold a password.
  const command = /^(?:hadoop|hdfs|sqoop|aws|gsutil)$/.test(name)
    ? /^\S+(?: [a-z]\w*(?= |$))?(?: -[a-z]+(?= |$))?/.exec(line())?.[0]
    : name;
  const shown = excerpt(values.shown(command ?? name));
  throw fault(
    `${shown} would be skipped, since only SQL is sent. ${wayThrough(name, line(), streams)}` +
      `If the rows do not depend on it, add --skip-command ${/^[\w.-]+$/.test(shown) ? shown : `'${shown}'`}.`,
  );
}

/** Whether the user has said to leave the command out. It then counts as having succeeded. */
export function isSkipped([program = '', ...args]: Value[], path: Path, { output }: Streams, reader: Reader): boolean {
  const { values, skipCommands } = reader;
  const name = baseName(program);
  if (skipCommands.length === 0 || CLIENT.test(name)) return false;
  const line = `${values.shown([name, ...args].join(' '))} `;
  const skipped = skipCommands.find((command) => line.startsWith(`${command} `));
  if (skipped === undefined) return false;
  reader.note(`${excerpt(skipped)} is left out, as --skip-command says.`);
  write(reader, path, output, values.unknown(`the output of ${excerpt(skipped)}`));
  return true;
}

function runFilter(
  name: string,
  filter: (args: string[], input: string) => string,
  args: Value[],
  input: () => Value,
  print: (text: Value) => Value,
  path: Path,
  reader: Reader,
): Value {
  const { values } = reader;
  const last = args.at(-1) ?? '';
  const operands = args.filter((arg) => !/^-./s.test(arg));
  const namesFile =
    /^(?:sed|e?grep|awk)$/.test(name) &&
    operands.length > 1 &&
    !/^-[eF]$/.test(args.at(-2) ?? '') &&
    args.at(-3) !== '-F';
  const inPlace = name === 'sed' && args.some((arg) => /^(?:-i|--in-place)/.test(arg));
  const own = [...(name === 'egrep' ? ['-E'] : []), ...(namesFile ? args.slice(0, -1) : args)].filter(
    (arg) => !(inPlace && arg === '-i'),
  );
  const text = namesFile ? textOfFile(reader, path, last) : input();
  const apply = ([source = '', ...options]: string[]): string => filter(options, source);
  if (name.endsWith('grep')) {
    const inputs = [values.tested(text), ...own];
    if (!own.some((arg) => /^-\w*q/.test(arg))) print(values.liftText(inputs, apply));
    return liftTest(values, inputs, (texts) => apply(texts) !== '');
  }
  const result = values.liftText([text, ...own], apply);
  if (!inPlace) return print(result);
  path.slots.set(fileKey(values, path, last), [result]);
  return TRUE;
}

function wayThrough(name: string, line: string, { output }: Streams): string {
  if (output?.startsWith('>capture'))
    return 'If it gives a value, pass that variable with --var; if it is a name in SQL, write \\` for each backtick. ';
  if (/^(?:hadoop|hdfs) d?fs -rm/.test(line))
    return 'To clear a partition, use INSERT OVERWRITE or ALTER TABLE … DROP PARTITION. ';
  if (name === 'sqoop') return 'Run an import before the backfill; for an export, use an export step of a pipeline. ';
  if (/^(?:impala-shell|presto|trino|mysql|psql|clickhouse-client)$/.test(name))
    return 'It talks to another engine: run it before or after the backfill. ';
  return 'Do its work before or after the backfill. ';
}
