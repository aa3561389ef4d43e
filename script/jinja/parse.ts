// Has the engine parse a template, and adds what its tree lacks: the line of each node, and where output is kept.

import { MAX_JINJA_DEPTH } from '../limits';
import { excerpt, type Locate, refusal } from '../refusal';
import { type Node, parse } from './library';
import { codeOf, type Piece } from './tags';

const DBT =
  /(?<![\w.])(?:config|ref|source|var|env_var|is_incremental|run_query)\s*\(|(?<![\w.])(?:dbt\w*|adapter)\.\w+\s*\(|^\s*this\s*$|^\s*snapshot\s/;
const BLOCKS = new Set(['if', 'for', 'macro', 'call', 'filter', 'set']);

export function parseTemplate(pieces: Piece[], locate: Locate): Node {
  const tags = pieces.filter(({ kind, commented }) => kind === 'block' || (kind === 'output' && !commented));
  refuseDbt(tags, locate);
  checkBlocks(tags, locate);
  const texts = pieces.map((_, index) => textOf(pieces, index));
  const source = pieces.map((piece, index) =>
    texts[index] === undefined ? `{#${piece.line}#}${sourceOf(piece)}{#${piece.line}#}` : `{#text ${index}#}`,
  );
  let program: Node;
  try {
    program = parse(source.join(''));
  } catch {
    const faulty = tags.find((tag) => !parsesAlone(tag)) ?? (tags[0] as Piece);
    throw refusal(
      locate(faulty.line),
      `Jinja cannot read ${excerpt(faulty.written)}. Check its brackets and operators.`,
    );
  }

  const lineIn = (body: unknown): number => Number((body as Node[])[0]?.value);
  const annotate = (body: unknown, kept: boolean): Node[] => {
    let line = 1;
    return (body as Node[]).flatMap((node): Node[] => {
      const test = (inner: unknown): Node => ({ type: 'Test', node: inner, line: lineIn(node.body) });
      switch (node.type) {
        case 'Comment': {
          const index = /^text (\d+)/.exec(String(node.value))?.[1];
          if (index === undefined) line = Number(node.value);
          const text = texts[Number(index)];
          return text?.text ? [{ type: 'Text', ...text, kept }] : [];
        }
        case 'If':
          return [
            {
              ...node,
              test: test(node.test),
              body: annotate(node.body, kept),
              alternate: annotate(node.alternate, kept),
            },
          ];
        case 'For': {
          const given = node.iterable as Node;
          const items = (inner: unknown): Node => ({ type: 'Items', node: inner, line });
          const iterable =
            given.type === 'SelectExpression'
              ? { ...given, lhs: items(given.lhs), test: test(given.test) }
              : items(given);
          return [
            { ...node, iterable, body: annotate(node.body, kept), defaultBlock: annotate(node.defaultBlock, kept) },
          ];
        }
        case 'Set':
        case 'Macro':
          return [{ type: 'Step', line, node: Object.assign(node, { body: annotate(node.body, true) }) }];
        case 'Break':
        case 'Continue':
          return [node];
        default:
          if (node.body) node.body = annotate(node.body, true);
          return [{ type: 'Output', node, line, kept }];
      }
    });
  };
  return { type: 'Program', body: annotate(program.body, false) };
}

/** What a piece that is no live tag leaves, after the `-` of its neighbours. A `{{ … }}` in a comment stays as it is. */
function textOf(pieces: Piece[], index: number): { text: string; line: number } | undefined {
  const isText = (piece?: Piece): boolean =>
    !piece || piece.kind === 'text' || (piece.kind === 'output' && piece.commented === true);
  const [before, piece, after] = [pieces[index - 1], pieces[index] as Piece, pieces[index + 1]];
  if (piece.kind === 'comment') return { text: '', line: piece.line };
  if (!isText(piece)) return undefined;
  const rest = !isText(before) && before?.written.at(-3) === '-' ? piece.written.trimStart() : piece.written;
  const trimmed = piece.written.slice(0, piece.written.length - rest.length);
  return {
    text: !isText(after) && after?.written[2] === '-' ? rest.trimEnd() : rest,
    line: piece.line + trimmed.split('\n').length - 1,
  };
}

function sourceOf({ kind, body }: Piece): string {
  // Python keeps the backslash of an escape that it does not know, as in '\d'.
  const code = body.replace(/\\(.)/gs, (found, letter) => (/[ntrbfvxu'"\\]/.test(letter) ? found : `\\${found}`));
  return kind === 'output' ? `{{ ${code} }}` : `{% ${code.replace(/^\s*do\s/, 'set _ = ')} %}`;
}

function keywordOf({ kind, body }: Piece): string {
  return kind === 'block' ? (/[a-z]+/.exec(body)?.[0] ?? '') : '';
}

function opensBlock(tag: Piece): boolean {
  return BLOCKS.has(keywordOf(tag)) && !(keywordOf(tag) === 'set' && codeOf(tag).includes('='));
}

function parsesAlone(tag: Piece): boolean {
  const keyword = keywordOf(tag);
  const source = sourceOf(tag);
  const closed = opensBlock(tag) ? `${source}{% end${keyword} %}` : source;
  const opened = keyword.startsWith('end') ? source.replace(keyword, 'else') : closed;
  try {
    parse(`{% if x %}${opened}{% endif %}`);
    return true;
  } catch {
    return false;
  }
}

function checkBlocks(tags: Piece[], locate: Locate): void {
  const open: Piece[] = [];
  for (const tag of tags) {
    const refuse = (problem: string): never => {
      throw refusal(locate(tag.line), `${excerpt(tag.written)} ${problem}`);
    };
    const keyword = keywordOf(tag);
    const inner = open.length > 0 ? keywordOf(open.at(-1) as Piece) : '';
    if (['include', 'import', 'from', 'extends'].includes(keyword))
      refuse('would read another file, which a template may not. Paste that text here.');
    if (['with', 'block'].includes(keyword)) refuse('is not supported. Use {% set %}.');
    if (opensBlock(tag) && open.push(tag) > MAX_JINJA_DEPTH)
      refuse(`is nested more than ${MAX_JINJA_DEPTH} deep. Flatten it.`);
    const belongs =
      keyword === 'else'
        ? ['if', 'for'].includes(inner)
        : keyword === 'elif'
          ? inner === 'if'
          : keyword === `end${inner}`;
    if (/^(?:end|else|elif)/.test(keyword) && (!belongs || !inner))
      refuse(
        inner
          ? `stands where {% end${inner} %} is due. Close that block first.`
          : 'belongs to no open block. Remove it.',
      );
    if (keyword.startsWith('end')) open.pop();
  }
  const [unclosed] = open.slice(-1);
  if (unclosed)
    throw refusal(
      locate(unclosed.line),
      `${excerpt(unclosed.written)} is never closed. Add {% end${keywordOf(unclosed)} %}.`,
    );
}

function refuseDbt(tags: Piece[], locate: Locate): void {
  const own = new Set(tags.map(({ body }) => /^\s*macro\s+(\w+)/.exec(body)?.[1]));
  const sign = tags.find((tag) => {
    const name = DBT.exec(codeOf(tag))?.[0].match(/\w+/)?.[0];
    return name !== undefined && !own.has(name);
  });
  if (!sign) return;
  throw refusal(
    locate(sign.line),
    'this is a dbt model, which needs its project. Backfill it with "dbt run", or put the query that "dbt compile" ' +
      'writes under an INSERT OVERWRITE, with ${date_start} and ${date_end} for its dates.',
  );
}
