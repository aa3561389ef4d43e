import { type Document, isMap, isScalar, isSeq, LineCounter, type Node, parseDocument, visit } from 'yaml';
import { BackfillError, messageOf } from '../planning/errors';
import { LIMITS } from '../planning/input/defaults';
import { type Pipeline, pipelineSchema } from '../planning/input/schema';
import { listOf } from '../planning/input/step-rules';
import { byKey, type Path, validate } from '../planning/input/validate';

/** Reads a pipeline from YAML or JSON, and notes on each step the lines that its parts came from. */
export function parsePipeline(text: string, file: string): Pipeline {
  const lineCounter = new LineCounter();
  const document = parseDocument(withPlainLayout(text), { lineCounter, prettyErrors: false, merge: true });
  const lineAt = (offset = 0): number => Math.max(1, lineCounter.linePos(offset).line);
  const [problem] = document.errors;
  if (problem) {
    const hint = 'Check the indentation, and put text that holds ": ", "#" or "{" in quotes or under "|".';
    throw new BackfillError('invalid-input', `${file}:${lineAt(problem.pos[0])}: ${problem.message}. ${hint}`);
  }

  const lineOf = (path: Path): number => lineAt(nodesAt(document, path).key?.range?.[0]);
  const pipeline = validate(
    pipelineSchema,
    plainValueOf(document, file),
    (path) => `${file}:${lineOf(path)}: ${path.length > 0 ? byKey(path) : 'the pipeline'}`,
  );
  if (!pipeline.steps)
    throw new BackfillError('invalid-input', `${file}:1: steps is missing. List them under "steps:".`);

  for (const [name, step] of Object.entries(pipeline.steps)) {
    const textLine = (...path: (string | number)[]): number | undefined => {
      const { value } = nodesAt(document, ['steps', name, ...path]);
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

function plainValueOf(document: Document, file: string): unknown {
  // YAML would read 01234 as 1234 and 1.10 as 1.1. A variable or setting is the text that was written.
  visit(document, {
    Pair: (_, { key, value }) => {
      if (!isScalar(key) || !['vars', 'conf'].includes(String(key.value)) || !isMap(value)) return;
      for (const item of value.items)
        if (isScalar(item.value) && typeof item.value.value === 'number') item.value.value = item.value.source;
    },
  });
  try {
    const value: unknown = document.toJS({ maxAliasCount: LIMITS.yamlAliases });
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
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
    const pair = isMap(value)
      ? value.items.find(({ key }) => isScalar(key) && String(key.value) === String(part))
      : undefined;
    const item = isSeq(value) ? (value.items[Number(part)] as Node | undefined) : undefined;
    if (!pair && !item) break;
    found = pair ? { key: pair.key as Node, value: pair.value as Node } : { key: item, value: item };
  }
  return found;
}
