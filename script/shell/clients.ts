// Reads the command lines of hive, beeline and spark-sql.
import { excerpt, fault } from '../refusal';
import { isLog, sqlOfFile } from './file-names';
import { MAX_CALLS } from './limits';
import { type Path, read } from './paths';
import type { Call, Reader, Streams } from './reader';
import { refuseUnknown } from './unknowns';
import type { Value } from './values';

export const CLIENT = /^(?:hive|(?:kyuubi-|spark-)?beeline|spark\d?-sql)$/;

const LAUNCH_OPTION =
  /^(?:master|deploy-mode|name|queue|jars|packages|repositories|files|archives|py-files|principal|keytab|proxy-user|num-executors|total-executor-cores|(?:driver|executor)-[a-z-]+|auxpath)$/;
const LOGIN_OPTION = /^(?:n|p|w|a|h|password-file)$/;
/** They change only what the client prints. */
const DISPLAY_OPTION =
  /^(?:S|v|silent|verbose|color|showHeader|showWarnings|showNestedErrs|showDbInPrompt|outputformat|headerInterval|fastConnect|incremental|maxWidth|maxColumnWidth|truncateTable|delimiterForDSV|nullemptystring|numberFormat|autoCommit|isolation|force)$/i;
/** Settings that a running server cannot take. */
const LAUNCH_SETTING =
  /^spark\.(?!sql\.)|^spark\.sql\.(?:warehouse\.dir|extensions|catalogImplementation|globalTempDatabase|hive\.(?:metastore\.|thriftServer\.|version)|ui\.|queryExecutionListeners|cache\.serializer|codegen\.(?:cache|comments))|^hive\.(?:root\.logger|log\.|cli\.|metastore\.uris|aux\.jars)|\s/;

export function readCall(client: string, args: Value[], path: Path, streams: Streams, reader: Reader): void {
  const { values } = reader;
  const { place } = values;
  const variables = new Map<string, Value>();
  const [settings, first, main]: [Value[], Value[], Value[]] = [[], [], []];
  const dropped = new Set<string>();
  const here = values.origin(place);

  const define = (namespace: string, pair: Value): void => {
    const [, written = '', value] = /^([^=]*)(?:=(.*))?$/s.exec(values.bare(pair)) ?? [];
    const name = values.fixed(written);
    if (name === undefined) refuseUnknown(values, written, 'an option of this call');
    if (name === undefined || value === undefined)
      throw fault(`${client} needs NAME=VALUE, and gets "${excerpt(values.shown(pair))}". Correct it.`);
    const key = name.replace(/^spark\.hadoop\.|^spark\.(?=hive\.)/, '');
    variables.set(`${namespace}:${key}`, value);
    if (namespace === 'hivevar' || !key.includes('.')) return;
    if (/passw|secret|token$|(?:access|account)[._-]?key/i.test(key))
      reader.note(
        `the setting ${excerpt(key)} is dropped, as a secret. If the server needs it, put it in the warehouse URL.`,
      );
    else if (LAUNCH_SETTING.test(key)) dropped.add(key.trim());
    else settings.push(`${here}SET ${key}=${value}`);
  };
  const connect = (url: Value): void => {
    const [, database, conf = '', vars = ''] =
      /^jdbc:\w+:\/\/[^/?#;]*(?:\/([^;?#]*))?[^?#]*(?:\?([^#]*))?(?:#(.*))?$/s.exec(values.bare(url)) ?? [];
    reader.note('the SQL goes to the warehouse that this run is given, not to the URL in the script.');
    if (database) settings.push(`${here}USE ${database}`);
    for (const pair of conf.split(';').filter(Boolean)) define('hiveconf', pair);
    for (const pair of vars.split(';').filter(Boolean)) define('hivevar', pair);
  };

  for (let index = 0; index < args.length; index++) {
    const arg = values.bare(args[index] as Value);
    const [, option = '', attached] =
      /^-([ef])(?![a-z-]{3,}(?:=|$))(.+)$/s.exec(arg) ?? /^--?([\w-]+)(?:=(.*))?$/s.exec(arg) ?? [];
    const value = (): Value => {
      const next = attached ?? args[++index];
      if (next === undefined) throw fault(`${excerpt(arg)} of ${client} has no value. Give it one.`);
      return next;
    };
    if (option === 'e' || option === 'Se') main.push(here + value());
    else if (option === 'f' || option === 'i') (option === 'f' ? main : first).push(sqlOfFile(reader, path, value()));
    else if (option === 'd' && client.endsWith('beeline')) value();
    else if (/^(?:hivevar|define|d)$/.test(option)) define('hivevar', value());
    else if (/^(?:hiveconf|conf|c)$/.test(option)) define('hiveconf', value());
    else if (option === 'database') settings.push(`${here}USE ${value()}`);
    else if (option === 'u') connect(value());
    else if (option === 'p' && args[index + 1]?.startsWith('-')) continue;
    else if (LOGIN_OPTION.test(option) || LAUNCH_OPTION.test(option)) {
      if (LAUNCH_OPTION.test(option)) dropped.add(`--${option}`);
      value();
    } else if (DISPLAY_OPTION.test(option)) {
      if (/^(?:true|false)$/.test(args[index + 1] ?? '')) index++;
    } else if (arg !== '') {
      refuseUnknown(values, arg, `an option of ${client}`);
      throw fault(
        option
          ? `the option ${excerpt(values.shown(arg).replace(/=.*/s, ''))} of ${client} is not known, and may change the result. Remove it.`
          : `${client} gets the stray word "${excerpt(values.shown(arg))}". ${args.includes('-e') ? 'Put the SQL in double quotes, and write \\" for each double quote inside it.' : 'Check this line for a space or a missing quote.'}`,
      );
    }
  }

  const input = streams.input && read(path, streams.input);
  if (main.length === 0 && !input) throw fault(`${client} is given no SQL. Pass it with -e, -f or a here-document.`);
  if (dropped.size > 0)
    reader.note(
      `options for launching a job are dropped, since the server is already running: ${[...dropped].join(', ')}.`,
    );
  const target = streams.output?.startsWith('>file ') ? streams.output.slice(6) : undefined;
  const isKept = target && !isLog(target) && !/log/i.test(values.unknownIn(target)?.lacks ?? '');
  const texts = [...settings, ...first, ...(main.length > 0 ? main : [here + input])];
  // Beeline leaves these to the server, but the other clients run in the script's own environment.
  for (const [, name = ''] of client.endsWith('beeline') ? [] : texts.join('').matchAll(/\$\{env:(\w+)\}/g))
    variables.set(`env:${name}`, read(path, name) ?? values.unknown(`$${name}`, { lacks: name }));
  const call: Call = {
    place,
    guard: path.guard,
    texts,
    variables,
    savedTo: isKept ? values.shown(target) : undefined,
  };
  if (reader.calls.push(call) > MAX_CALLS)
    throw fault(
      `the script calls a client more than ${MAX_CALLS} times for one window. Let the run's windows do the looping.`,
    );
}
