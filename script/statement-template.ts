import { holdsFreeText, type Token, tokenize } from './lexer';
import { checkIsSql } from './not-sql';
import { type Locate, refusal } from './refusal';
import { splitStatements } from './split';
import { isDate, isUnfilled, outline, type Part, reader, STAND_IN, type Template } from './template';
import { writeDate } from './window-date';

export interface StatementTemplate {
  template: Template;
  serverVariables: boolean;
  /** What a `SET key=value` sets. */
  assignment?: { key: string; value: Template };
}

const ASSIGNMENT = /^set\s+(?:`([^`\n]*)`|([^\s=;'"]+))\s*=\s*/i;
const STARTS_COMMAND = /^(?:set|add|use|insert|create|drop|alter|truncate|merge|update|delete|msck|load|cache)$/i;
const STARTS_QUERY = /^(?:select|with|from)$/i;
const NAME_FOLLOWS = new Set(['.', 'AS', 'TABLE', 'VIEW', 'EXISTS', 'INTO', 'JOIN']);
const ANY_WINDOW = { from: '2024-01-01', to: '2024-01-31' };

/**
 * Lexes a statement again now that its variables are filled in, since only now is it known which dates stand
 * outside quotes. Undefined if the variables left nothing to run. `locate` counts from the statement's first line.
 */
export function finishStatement(expanded: Template, locate: Locate, onlySql = true): StatementTemplate | undefined {
  const place = locate(1);
  const text = outline(expanded);
  const allTokens = tokenize(text);
  const [tokens, ...others] = splitStatements(allTokens, locate);
  if (allTokens.at(-1)?.unclosed || others.length > 0) {
    const effect = others.length > 0 ? 'adds a second statement' : 'leaves a quote or comment unclosed';
    throw refusal(place, `the value of a variable in this statement ${effect}. Correct the value.`);
  }
  if (!tokens) return undefined;

  const { start } = tokens[0] as Token;
  const { end } = tokens.at(-1) as Token;
  const sql = text.slice(start, end);
  checkStatement(tokens, sql, locate);
  if (onlySql) checkIsSql(text, tokens, locate);
  const serverVariables = usesServerVariables(expanded, place);
  const inner = allTokens.filter((token) => token.start >= start && token.end <= end);
  const free = holdsFreeText(sql);
  const template = rewrite(expanded, inner, free);
  return { template, serverVariables, assignment: free ? assignmentOf(template) : undefined };
}

function checkStatement(tokens: Token[], sql: string, locate: Locate): void {
  const place = locate(1);
  const command = /^(?:source(?=\s)|quit$|exit$)/i.exec(sql)?.[0];
  if (command) {
    const advice = /source/i.test(command)
      ? "Paste that file's statements here, or make it a step of its own."
      : 'Remove it.';
    throw refusal(place, `${command} is a beeline command, which the server cannot run. ${advice}`);
  }
  if (!holdsFreeText(sql)) {
    const wide = tokens.find(({ kind, text }) => kind === 'symbol' && /[\uff01-\uff5e]/.test(text));
    if (!wide) return;
    throw refusal(
      locate(wide.line),
      `${wide.text} is a full-width character, which SQL does not read. ` +
        `Write ${wide.text.normalize('NFKC')} instead.`,
    );
  }
  if (runsOn(tokens, sql)) {
    throw refusal(
      place,
      'this line runs on into the next statement, which would never be run. End it with a semicolon.',
    );
  }
}

/** A `SET` without its semicolon takes the next statement as part of its value, and the server reports success. */
function runsOn(tokens: Token[], sql: string): boolean {
  const [head = '', , key = ''] = ASSIGNMENT.exec(sql) ?? [];
  // A variable, unlike a setting, may hold SQL.
  const isVariable = /^hivevar:|^[^.]+$/i.test(key);
  const holdsQuery = isVariable && /^(?:select|with|from|union|insert)\b/i.test(sql.slice(head.length));
  let depth = 0;
  return tokens.some((token, index) => {
    const previous = tokens[index - 1];
    if (token.text === '(') depth++;
    if (token.text === ')') depth--;
    if (!previous || token.line === previous.line || depth > 0 || (holdsQuery && previous.text === '=')) return false;
    return STARTS_COMMAND.test(token.text) || (!holdsQuery && STARTS_QUERY.test(token.text));
  });
}

function usesServerVariables(template: Template, place: string): boolean {
  const unfilled = template.filter(isUnfilled);
  const forServer = unfilled.some((part) => part.forServer);
  if (forServer && unfilled.some((part) => !part.forServer)) {
    throw refusal(
      place,
      'the server would fill in the escaped $${…} along with ${env:…} or ${system:…}. Pass that value with --var instead.',
    );
  }
  return forServer;
}

/** Keeps the span of `tokens`, with dates quoted, `\;` unescaped, and no comments in a value that would keep them. */
function rewrite(template: Template, tokens: Token[], free: boolean): Template {
  const take = reader(template);
  const pieces: Template[] = [];
  take((tokens[0] as Token).start);
  tokens.forEach((token, index) => {
    const isDropped = free && token.kind === 'comment';
    if (!isDropped && token.text !== '\\;' && token.text !== STAND_IN) return;
    pieces.push(take(token.start));
    const [part = ''] = take(token.end);
    if (isDropped) return;
    if (token.text !== STAND_IN) pieces.push([';']);
    else pieces.push(!free && needsQuotes(part, tokens[index - 1], tokens[index + 1]) ? ["'", part, "'"] : [part]);
  });
  return [...pieces.flat(), ...take((tokens.at(-1) as Token).end)];
}

/** Unquoted, 2024-01-31 is a subtraction that gives 1992. */
function needsQuotes(part: Part, previous: Token | undefined, next: Token | undefined): boolean {
  if (!isDate(part) || /^\d+$/.test(writeDate(part, ANY_WINDOW))) return false;
  const before = previous?.text.toUpperCase() ?? '';
  return !NAME_FOLLOWS.has(before) && next?.text !== '.' && !(before === 'FROM' && part.anchor === 'id');
}

function assignmentOf(template: Template): StatementTemplate['assignment'] {
  const text = outline(template);
  const [head, quotedKey, key] = ASSIGNMENT.exec(text) ?? [];
  if (!head) return undefined;
  // Spark takes the backticks off a value.
  const backticks = /^`[^`]*`$/.test(text.slice(head.length)) ? 1 : 0;
  const take = reader(template);
  take(head.length + backticks);
  return { key: quotedKey ?? key ?? '', value: take(text.length - backticks) };
}
