// Cuts the text that a client gets into statements, and fills in its variables as the client would.

import { BackfillError } from '../../model/errors';
import type { Token } from '../lexer';
import { excerpt, refusal } from '../refusal';
import { readSource } from '../source';
import { splitStatements } from '../split';
import { finishStatement } from '../statement-template';
import { isDate, type Template } from '../template';
import type { Call } from './reader';
import type { Reading } from './reading';
import { explain, howToGive } from './unknowns';
import { describe, PIECE, type Place, type Value } from './values';

export interface ShellStatement {
  sql: Value;
  place: Place;
  serverVariables: boolean;
  isAssignment: boolean;
}

const VARIABLE = /(\$\{[^{}$\s]{1,200}\})/;
const NAMESPACE = /^(?:(hivevar)|hiveconf|sparkconf|spark):/i;

/** `conf` are the run's own settings, which the SQL can name too. */
export function statementsOf(call: Call, reading: Reading, conf: Record<string, string>): ShellStatement[] {
  const { values, bound } = reading;
  const variables = new Map(call.variables);
  // The lexer reads each piece as a word.
  let tag = 'zq';
  while (call.texts.some((text) => text.includes(tag))) tag += tag.length % 7;
  const words = new RegExp(`${tag}_(\\d+)_`, 'g');
  const toWords = (value: Value): string =>
    values.bare(value).replace(PIECE, (piece) => `${tag}_${piece.codePointAt(0)}_`);
  const toPieces = (text: string): Value =>
    text.replace(words, (_, code: string) => String.fromCodePoint(Number(code)));

  const known = (value: Value, place: Place): Value => {
    const unknown = values.unknownIn(value);
    if (unknown) throw refusal(describe(place), explain(unknown, 'the SQL', describe(place)));
    return value;
  };
  const filled = (mark: string, place: Place): Template[number] => {
    const body = mark.slice(2, -1);
    const name = body.replace(NAMESPACE, '');
    const spaces = NAMESPACE.test(body) && !/^hivevar/i.test(body) ? ['hiveconf', 'hivevar'] : ['hivevar', 'hiveconf'];
    if (/^(?:env|system):/.test(body) && !variables.has(body)) return { text: mark, forServer: true };
    const value =
      bound.get(name) ??
      [...spaces.map((space) => `${space}:${name}`), body]
        .map((key) => variables.get(key))
        .find((each) => each !== undefined) ??
      (Object.hasOwn(conf, name) ? reading.given(conf[name] as string) : reading.placeholder(mark));
    if (value !== undefined) return toWords(known(value, place));
    throw refusal(describe(place), `the SQL uses ${excerpt(mark)}, which this call does not set. ${howToGive(name)}`);
  };

  const statementsIn = (value: Value): ShellStatement[] => {
    const places = placesOfLines(value, call.place, reading);
    const placeOf = (line: number): Place => places[line - 1] ?? call.place;
    const locate = (line: number): string => describe(placeOf(line));
    const { text, tokens } = readSource(toWords(value), locate);
    const statements: ShellStatement[] = [];
    let next = 0;
    for (const own of splitStatements(tokens, locate)) {
      const { start, line } = own[0] as Token;
      const { end } = own.at(-1) as Token;
      if (/^(?:exit|quit)$/i.test(text.slice(start, end))) break;
      const template: Template = [];
      let [position, at] = [start, line];
      const takeCode = (upTo: number): void => {
        for (const [index, part] of text.slice(position, upTo).split(VARIABLE).entries()) {
          for (const [below, each] of part.split('\n').entries()) known(toPieces(each), placeOf(at + below));
          template.push(index % 2 === 1 ? filled(part, placeOf(at)) : part);
          at += part.split('\n').length - 1;
        }
      };
      for (; (tokens[next]?.start ?? end) < end; next++) {
        const token = tokens[next] as Token;
        if (token.kind !== 'comment' || token.start < start) continue;
        takeCode(token.start);
        // Nothing depends on what a comment says.
        const comment = text.slice(token.start, token.end);
        template.push(comment.replace(words, (word) => (values.unknownIn(toPieces(word)) ? '' : word)));
        [position, at] = [token.end, at + comment.split('\n').length - 1];
      }
      takeCode(end);
      const statement = finishStatement(template, (below) => locate(line + below - 1));
      if (!statement) continue;
      const textOf = (parts: Template): Value =>
        toPieces(parts.map((part) => (typeof part === 'string' ? part : isDate(part) ? '' : part.text)).join(''));
      const { assignment, serverVariables } = statement;
      if (assignment) {
        const space = NAMESPACE.exec(assignment.key)?.[1] ? 'hivevar' : 'hiveconf';
        variables.set(`${space}:${assignment.key.replace(NAMESPACE, '')}`, textOf(assignment.value));
      }
      statements.push({
        sql: textOf(statement.template),
        place: placeOf(line),
        serverVariables,
        isAssignment: !!assignment,
      });
    }
    return statements;
  };

  try {
    const statements = call.texts.flatMap(statementsIn);
    if (call.savedTo && statements.some(({ sql }) => /^(?:select|with)\b/i.test(sql) && !/\binsert\s/i.test(sql))) {
      throw refusal(
        describe(call.place),
        `the rows of this query are saved in ${excerpt(call.savedTo)}, which would not be written. Use INSERT OVERWRITE DIRECTORY, or a step with query and output.`,
      );
    }
    return statements;
  } catch (error) {
    if (!(error instanceof BackfillError)) throw error;
    throw new BackfillError(error.code, values.at(toPieces(error.message), values.samples.first));
  }
}

/** Where each line of a value was written: that is, its first word. */
function placesOfLines(value: Value, first: Place, { values }: Reading): Place[] {
  let current = first;
  return value.split('\n').map((line) => {
    let own: Place | undefined;
    for (const [character] of line.matchAll(new RegExp(`${PIECE.source}|[^\\s\\u{f0000}-\\u{10ffff}]+`, 'gu'))) {
      const piece = character.search(PIECE) === 0 ? values.pieceOf(character) : undefined;
      if (piece?.kind === 'origin') current = piece.place;
      else own ??= current;
    }
    const place = own ?? current;
    current = { file: current.file, line: current.line + 1 };
    return place;
  });
}
