// `[ … ]`, `[[ … ]]` and the patterns of `case`. Each gives an exit status.
import { calculate, decimal } from './arithmetic';
import { fileKey } from './file-names';
import type { Syntax } from './parse';
import type { Path } from './paths';
import { fromPosix, matchesGlob, regexFor } from './patterns';
import type { Reader } from './reader';
import { FALSE, PIECE, statusOf, TRUE, type Value, type Values } from './values';
import { arithmeticOf, Words } from './words';

const NUMERIC = new Map(Object.entries({ '-eq': '==', '-ne': '!=', '-lt': '<', '-le': '<=', '-gt': '>', '-ge': '>=' }));
const isBinary = (operator = ''): boolean => NUMERIC.has(operator) || /^(?:==?|!=|[<>]|-nt|-ot)$/.test(operator);

/** A test that names no number cannot single out a date, so what holds on every sample window holds on all. */
export function liftTest(values: Values, inputs: Value[], holds: (texts: string[]) => boolean): Value {
  const status = values.lift(inputs, (texts) => statusOf(holds(texts)));
  const written = inputs.join(' ').replace(/\[[^\]]{1,20}\]|\\?\{[\d,]{1,9}\\?\}/g, '');
  return /\d/.test(written) || (written.match(PIECE) ?? []).length > 1 ? status : values.settled(status);
}

export class Conditions {
  private readonly values: Values;
  private readonly words: Words;

  constructor(
    private readonly reader: Reader,
    private readonly path: Path,
  ) {
    this.values = reader.values;
    this.words = new Words(reader, path);
  }

  not(status: Value): Value {
    return this.values.choose(status, FALSE, TRUE);
  }

  matches(value: Value, pattern: Syntax.Word): Value {
    const inputs = [this.seen(value), this.words.pattern(pattern)];
    if (inputs[1] === '*') return TRUE;
    return liftTest(this.values, inputs, ([text = '', glob = '']) => matchesGlob(text, glob));
  }

  /** The arguments of `test`, or of `[` without its `]`. */
  simple(args: Value[]): Value {
    const [first = '', second = '', third = ''] = args.slice(0, 3).map((arg) => this.values.bare(arg));
    if (args.length > 200) return this.values.unknown('a test of this length');
    if (args.length <= 1) return this.not(this.words.isEmpty(this.seen(first)));
    if (args.length === 3 && isBinary(second)) return this.binary(first, second, third);
    for (const connective of ['-o', '-a']) {
      let depth = 0;
      const at = args.findIndex((arg, index) => {
        depth += Number(arg === '(') - Number(arg === ')');
        return arg === connective && depth === 0 && index > 0 && index < args.length - 1;
      });
      if (at < 0) continue;
      const [left, right] = [this.simple(args.slice(0, at)), this.simple(args.slice(at + 1))];
      return connective === '-o' ? this.values.choose(left, TRUE, right) : this.values.choose(left, right, FALSE);
    }
    if (first === '!') return this.not(this.simple(args.slice(1)));
    if (first === '(' && args.at(-1) === ')') return this.simple(args.slice(1, -1));
    // Bash complains of anything else, and takes it as false.
    return args.length === 2 && /^-[a-zA-Z]$/.test(first) ? this.unary(first, second) : FALSE;
  }

  extended(node: Syntax.TestExpression): Value {
    const { values, words } = this;
    switch (node.type) {
      case 'TestGroup':
        return this.extended(node.expression);
      case 'TestNot':
        return node.negations.reduce((status) => this.not(status), this.extended(node.operand));
      case 'TestUnary':
        return this.unary(node.operator, words.text(node.operand));
      case 'TestLogical': {
        const settles = node.operator === '&&' ? FALSE : TRUE;
        let status = this.not(settles);
        for (const operand of node.operands) {
          if (status === settles) break;
          const next = this.extended(operand);
          status = settles === FALSE ? values.choose(status, next, FALSE) : values.choose(status, TRUE, next);
        }
        return status;
      }
      case 'TestBinary': {
        const left = words.text(node.left);
        if (/^==?$/.test(node.operator)) return this.matches(left, node.right);
        if (node.operator === '!=') return this.not(this.matches(left, node.right));
        if (node.operator === '=~') return this.searches(this.seen(left), words.pattern(node.right));
        const sides = [left, words.text(node.right)].map((side) => {
          const text = this.seen(side);
          if (!NUMERIC.has(node.operator)) return text;
          return /^[A-Za-z_]\w*$/.test(text) ? this.seen(words.arithmetic(arithmeticOf(text))) : text || '0';
        });
        return this.binary(sides[0] as Value, node.operator, sides[1] as Value);
      }
    }
  }

  private searches(subject: Value, pattern: Value): Value {
    const match = ([text = '', source = '']: string[]): RegExpExecArray | null =>
      regexFor(fromPosix(source, true), text).exec(text);
    const groups = Array.from({ length: Math.min(pattern.split('(').length, 10) }, (_, index) =>
      this.values.lift([subject, pattern], (texts) => match(texts)?.[index] ?? ''),
    );
    this.path.slots.set('BASH_REMATCH', groups);
    return liftTest(this.values, [subject, pattern], (texts) => match(texts) !== null);
  }

  /** A variable of the job's environment is taken as empty, which the user should know. */
  private seen(value: Value): Value {
    const { unset } = this.values.unknownIn(value) ?? {};
    if (unset && !/^\d/.test(unset))
      this.reader.note(`$${unset} is not set, so this test takes it as empty. To set it, add --var ${unset}=VALUE.`);
    return this.values.tested(value);
  }

  private unary(operator: string, operand: Value): Value {
    if (operator === '-z') return this.words.isEmpty(this.seen(operand));
    if (operator === '-n') return this.not(this.words.isEmpty(this.seen(operand)));
    if (operator === '-v') return statusOf(this.path.slots.has(operand));
    // A file of SQL must be there, or reading it is refused.
    const isKnown = /\.[sh]ql$/i.test(operand) || this.path.slots.has(fileKey(this.values, this.path, operand));
    if (isKnown && /^-[efrs]$/.test(operator)) return TRUE;
    return this.values.unknown(`the test ${operator} of a file`, { local: true });
  }

  private binary(left: Value, operator: string, right: Value): Value {
    const sides = [this.seen(left), this.seen(right)];
    if (/^-[no]t$/.test(operator)) return this.values.unknown('the age of a file', { local: true });
    return liftTest(this.values, sides, ([one = '', other = '']) => {
      const numeric = NUMERIC.get(operator);
      if (numeric) {
        const areNumbers = [one, other].every((text) => /^\s*[+-]?\d+\s*$/.test(text));
        return areNumbers && calculate(numeric, decimal(one), decimal(other)) === '1';
      }
      if (operator === '<' || operator === '>') return operator === '<' ? one < other : one > other;
      return (one === other) === (operator !== '!=');
    });
  }
}
