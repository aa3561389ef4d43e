import { type Document, isAlias, isMap, isScalar, isSeq, LineCounter, type Node, type Pair, parseDocument } from 'yaml';
import { BackfillError, messageOf } from '../planning/errors';
import { LIMITS } from '../planning/input/defaults';
import { checkOptions } from '../planning/input/job';
import { type Pipeline, pipelineSchema, type StepInput } from '../planning/input/schema';
import { checkStepCount, listOf } from '../planning/input/step-rules';
import { byKey, type Path, validate } from '../planning/input/validate';

/** Reads a pipeline from YAML or JSON, and notes on each step the lines that its parts came from. */
export function parsePipeline(text: string, file: string): Pipeline {
  const lineCounter = new LineCounter();
  const source = withPlainLayout(text);
  const document = parseDocument(source, { lineCounter, prettyErrors: false, merge: true });
  const lineAt = (offset = 0): number => Math.max(1, lineCounter.linePos(offset).line);
  const [problem] = document.errors;
  if (problem?.code === 'MULTIPLE_DOCS')
    throw new BackfillError(
      'invalid-input',
      `${file}:${lineAt(problem.pos[0])}: a second document begins. Keep one pipeline in a file.`,
    );
  if (problem) {
    const hint = 'Check the indentation, and put text that holds ": ", "#" or "{" in quotes or under "|".';
    throw new BackfillError('invalid-input', `${file}:${lineAt(problem.pos[0])}: ${problem.message}. ${hint}`);
  }

  const lineOf = (path: Path): number => lineAt(nodesAt(document, path).key?.range?.[0]);
  const pipeline = validate(
    pipelineSchema,
    plainValueOf(document, source, file),
    (path) => `${file}:${lineOf(path)}: ${path.length > 0 ? byKey(path) : 'the pipeline'}`,
  );
  checkStepCount(Object.keys(pipeline.steps).length);
  const checkAt = (path: string[], options: StepInput): void => {
    for (const key of ['window', 'dateFormat', 'conf'] as const) {
      try {
        checkOptions({ [key]: options[key] });
      } catch (error) {
        throw new BackfillError('invalid-input', `${file}:${lineOf([...path, key])}: ${messageOf(error)}`);
      }
    }
  };
  checkAt([], pipeline);

  for (const [name, step] of Object.entries(pipeline.steps)) {
    checkAt(['steps', name], step);
    const textLine = (...path: (string | number)[]): number | undefined => {
      const { value } = nodesAt(document, ['steps', name, ...path]);
      const comment = foldedComment(value, source);
      if (comment !== undefined) {
        throw new BackfillError(
          'invalid-input',
          `${file}:${lineAt(comment)}: YAML joins these lines, so this -- comment would swallow the SQL after it. Put the SQL under "|".`,
        );
      }
      const isBlock = isScalar(value) && value.type?.startsWith('BLOCK');
      return value?.range ? lineAt(value.range[0]) + Number(isBlock === true) : undefined;
    };
    const lines = [
      ...(['sql', 'setup', 'query'] as const).filter((key) => step[key]).map((key) => [key, textLine(key)]),
      ...Object.keys(step.parallel ?? {}).map((key) => [`parallel.${key}`, textLine('parallel', key)]),
      ...listOf(step.checks).map((_, index) => [`checks.${index}`, textLine('checks', index)]),
    ];
    step.source = {
      declaredAt: `${file}:${lineOf(['steps', name])}`,
      lines: Object.fromEntries(lines.filter(([, line]) => line !== undefined)),
    };
  }
  return pipeline;
}

/** Old Mac line ends, a DOS end mark, and the no-break spaces that a pasted web page indents with. */
function withPlainLayout(text: string): string {
  return text
    .replace(/\r\n?/g, '\n')
    .replace(/\cZ\s*$/, '')
    .replace(/^[ \u00a0]*(?:-[ \u00a0]+)?(?:[\w-]+:[ \u00a0]+)?/gm, (start) => start.replaceAll('\u00a0', ' '));
}

/** The offset of a line whose SQL comment no longer ends with it. */
function foldedComment(node: Node | undefined, source: string): number | undefined {
  if (!isScalar(node) || node.type === 'BLOCK_LITERAL' || !node.range) return undefined;
  let [offset] = node.range;
  for (const line of source.slice(offset, node.range[1]).trimEnd().split('\n').slice(0, -1)) {
    const hasComment = line.replace(/'[^']*'|"[^"]*"/g, '').includes('--');
    if (hasComment && !String(node.value).includes(`${line.slice(line.lastIndexOf('--'))}\n`)) return offset;
    offset += line.length + 1;
  }
  return undefined;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** YAML would read 01234 as 1234 and 1.10 as 1.1. A variable or setting is the text that was written. */
function restoreText(options: unknown, asText: unknown): void {
  if (!isObject(options) || !isObject(asText)) return;
  for (const key of ['vars', 'conf']) {
    const [values, texts] = [options[key], asText[key]];
    if (!isObject(values) || !isObject(texts)) continue;
    for (const [name, value] of Object.entries(values)) if (value !== null) values[name] = texts[name] ?? value;
  }
}

function plainValueOf(document: Document, source: string, file: string): unknown {
  const limit = { maxAliasCount: LIMITS.yamlAliases };
  try {
    const value: unknown = document.toJS(limit);
    if (!isObject(value)) return value;
    const asText = parseDocument(source, { schema: 'failsafe', merge: true, uniqueKeys: false }).toJS(limit);
    restoreText(value, asText);
    for (const [name, step] of Object.entries(value.steps ?? {})) restoreText(step, asText.steps?.[name]);
    // Keys such as x-defaults hold anchors, and $schema is for editors.
    return Object.fromEntries(Object.entries(value).filter(([key]) => !/^(x-|\$schema$)/.test(key)));
  } catch (error) {
    throw new BackfillError(
      'invalid-input',
      `${file}: ${messageOf(error)}. Aliases must follow their anchors, and expand at most ${LIMITS.yamlAliases} times.`,
    );
  }
}

/** The deepest key and value along a path. */
function nodesAt(document: Document, path: Path): { key?: Node; value?: Node } {
  let found: { key?: Node; value?: Node } = { value: document.contents ?? undefined };
  for (const part of path) {
    const { value } = found;
    const pair = pairOf(document, value, String(part));
    const item = isSeq(value) ? (value.items[Number(part)] as Node | undefined) : undefined;
    if (!pair && !item) break;
    found = { key: (pair?.key as Node) ?? item, value: resolved(document, pair ? pair.value : item) };
  }
  return found;
}

function resolved(document: Document, node: unknown): Node | undefined {
  return isAlias(node) ? node.resolve(document) : (node as Node | undefined);
}

/** A map's own key, or else one that `<<` merges into it. */
function pairOf(document: Document, map: unknown, name: string): Pair | undefined {
  if (!isMap(map)) return undefined;
  const find = (wanted: string): Pair | undefined =>
    map.items.find(({ key }) => isScalar(key) && key.source === wanted);
  const merged = find('<<')?.value;
  return (
    find(name) ??
    (isSeq(merged) ? merged.items : [merged])
      .map((base) => pairOf(document, resolved(document, base), name))
      .find(Boolean)
  );
}
