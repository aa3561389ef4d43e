// The engine's interpreter, which sees only its own values and so can reach no code and no file. This adds Airflow's
// names, Python's ways, strictness about unknown names, and limits.
import { MAX_JINJA_DEPTH, MAX_JINJA_STEPS } from '../limits';
import { FILL_MARK } from '../marks';
import { excerpt, fault } from '../refusal';
import { isDate, type Template } from '../template';
import type { WindowDate } from '../window-date';
import {
  attributeOf,
  type Callable,
  filterDate,
  type Keywords,
  macroNamed,
  methodOf,
  respell,
  VARIABLES,
} from './airflow-context';
import { DateTime, Delta } from './date-time';
import { Interpreter, type Node, Scope, type Value } from './library';
import type { MarkTable } from './marks-table';
import { checkLength, FILTERS, FUNCTIONS, operate, type Printer, printPlain, STRING_METHODS, Tuple } from './python';
import { isHolder, typedValue, variableFor } from './variables';

export interface Surroundings {
  marks: MarkTable;
  vars: Record<string, string>;
  /** The value of a variable, with its placeholders read. */
  expand(name: string): Template;
  /** Whether a `--var` belongs into this holder, such as `dag_run.conf`. */
  holdsAny(holder: string): boolean;
  /** These two make the output depend on the window at hand. */
  write(date: WindowDate): string;
  previous(): DateTime;
}

export interface Chunk {
  text: string;
  line: number;
  /** Written by a `{{ … }}`, so all of it belongs to one line of the file. */
  computed: boolean;
}

const CONSTANTS = new Map<string, unknown>(
  Object.entries({ true: true, false: false, none: null, True: true, False: false, None: null }),
);
const known = (value: Value): Node => ({ type: 'Known', value });
const valueOfArgument = (argument: Node): Value => (argument.key ? (argument.value as Node) : argument).value as Value;
const convert = (plain: unknown): Value => new Scope().set('value', plain);
const NOTHING = convert('');

/** Works out one template for one window. */
export class Evaluator extends Interpreter implements Printer {
  readonly chunks: Chunk[] = [];
  /** Names that were needed and have no value. */
  readonly missing: { name: string; line: number; chunk: number; isCall?: boolean }[] = [];
  line = 1;
  private steps = 0;
  private depth = 0;
  private written = 0;
  /** An undefined value remembers its name, since `a.b` may be a variable where `a` is not. */
  private readonly paths = new Map<Value, string>();
  private readonly variables = new Map<Value, string>();
  private readonly deltas = new Map<Value, Delta>();
  private readonly calls = new Map<string, string>();

  constructor(private readonly around: Surroundings) {
    super();
  }

  override evaluate(given: Node | undefined, scope: Scope): Value {
    this.spend(1);
    if (++this.depth > 4 * MAX_JINJA_DEPTH) throw fault('macros or brackets are nested too deep here. Flatten them.');
    try {
      const value = (given && this.evaluateOwn(given, scope)) ?? super.evaluate(given, scope);
      // The engine gives nothing at all for the first of an empty list.
      if (!value) return convert(undefined);
      const { length = 0 } = typeof value.value === 'string' || Array.isArray(value.value) ? value.value : {};
      this.spend(checkLength(length) / 100);
      return value;
    } finally {
      this.depth--;
    }
  }

  private evaluateOwn(node: Node, scope: Scope): Value | undefined {
    const at = (field: string): Value => this.evaluate(node[field] as Node, scope);
    if (typeof node.line === 'number') this.line = node.line;
    switch (node.type) {
      case 'Known':
        return node.value as Value;
      case 'Step':
        return at('node');
      case 'Text':
        return this.emit(node, node.text as string);
      case 'Output':
        return this.emit(node, this.output(at('node')));
      case 'Test':
        return convert(this.isTrue(at('node')));
      case 'Items':
        return this.items(at('node'));
      case 'Ternary':
        return at(this.isTrue(at('condition')) ? 'trueExpr' : 'falseExpr');
      case 'SelectExpression':
        return this.isTrue(at('test')) ? at('lhs') : NOTHING;
      case 'Identifier':
        return this.identify(node.value as string, scope);
      case 'MemberExpression':
        return this.member(at('object'), node, scope);
      case 'CallExpression':
        return this.call(node, scope);
      case 'FilterExpression':
        return this.filter(at('operand'), node.filter as Node, scope);
      case 'FilterStatement':
        return this.filter(this.evaluate({ type: 'Program', body: node.body }, scope), node.filter as Node, scope);
      case 'TestExpression': {
        const operand = at('operand');
        const asksDefined = /defined$/.test(String((node.test as Node).value));
        const tested = !asksDefined
          ? this.settled(operand)
          : isHolder(this.paths.get(operand) ?? '')
            ? NOTHING
            : operand;
        return super.evaluate({ ...node, operand: known(tested) }, scope);
      }
      case 'UnaryExpression':
        return this.unary(node, at('argument'), scope);
      case 'BinaryExpression':
        return this.binary(node, at('left'), scope);
    }
    return undefined;
  }

  readonly print = (value: unknown): string => {
    this.spend(1);
    return value instanceof DateTime ? this.around.marks.markDate(value) : printPlain(value, this.print);
  };

  readonly settle = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(this.settle);
    if (value instanceof DateTime) {
      const text = this.settle(this.print(value));
      return value.state.type === 'number' ? Number(text) : text;
    }
    if (typeof value !== 'string') return value;
    const { marks, write } = this.around;
    return value.replace(FILL_MARK, (mark, index) =>
      (marks.fills[Number(index)] ?? [mark])
        .map((part) => (isDate(part) ? write(part) : typeof part === 'string' ? part : `$${part.text}`))
        .join(''),
    );
  };

  readonly previous = (): DateTime => this.around.previous();

  private spend(steps: number): void {
    this.steps += steps;
    if (this.steps > MAX_JINJA_STEPS)
      throw fault(`the template takes more than ${MAX_JINJA_STEPS} steps for one window. Shorten its loops.`);
  }

  private emit({ type, kept, line }: Node, text: string): Value {
    this.written = checkLength(this.written + text.length);
    if (kept) return convert(text);
    this.chunks.push({ text, line: line as number, computed: type === 'Output' });
    return NOTHING;
  }

  private output(value: Value): string {
    const name = this.variables.get(value);
    // As a mark, it is pasted exactly as `${name}` would be.
    if (name !== undefined) return this.around.marks.mark(`=${name}`, () => this.around.expand(name));
    return value.type === 'FloatValue' ? value.toString() : this.print(this.plain(value));
  }

  /** An engine's value as JavaScript's. An unknown name is noted, and work goes on so that all can be named at once. */
  private plain(value: Value): unknown {
    this.spend(1);
    const inner: unknown = value.value;
    if (value.type === 'UndefinedValue') {
      const name = this.paths.get(value);
      if (name === undefined)
        throw fault('this attribute or item does not exist. Check its spelling, or add | default(…).');
      this.missing.push({ name, line: this.line, chunk: this.chunks.length });
      return '';
    }
    if (typeof inner === 'string') return this.around.marks.dateOf(inner) ?? inner;
    if (Array.isArray(inner))
      return (value.type === 'TupleValue' ? Tuple : Array).from(inner, (item) => this.plain(item));
    if (inner instanceof Map && !this.deltas.has(value))
      return new Map([...inner].map(([key, item]) => [key, this.plain(item)]));
    return this.deltas.get(value) ?? inner ?? null;
  }

  private wrap(plain: unknown): Value {
    if (plain instanceof DateTime) return convert(this.print(plain));
    if (plain instanceof Delta) {
      const value = convert({});
      this.deltas.set(value, plain);
      return value;
    }
    if (Array.isArray(plain))
      return Object.assign(convert([]), { value: Array.from(plain, (item) => this.wrap(item)) });
    if (!(plain instanceof Map)) return convert(plain);
    return Object.assign(convert({}), { value: new Map([...plain].map(([key, item]) => [key, this.wrap(item)])) });
  }

  /** For the engine's own operations, which must not see marks. */
  private settled(value: Value): Value {
    const isOpen = typeof value.value === 'string' || value.type === 'UndefinedValue';
    return isOpen ? this.wrap(this.settle(this.plain(value))) : value;
  }

  private isTrue(value: Value): boolean {
    const path = this.paths.get(value);
    if (path !== undefined && isHolder(path)) return !path.includes('.') || this.around.holdsAny(path);
    const date = typeof value.value === 'string' ? this.around.marks.dateOf(value.value) : undefined;
    return (date?.state.type === 'number' || path !== undefined ? this.settled(value) : value).__bool__().value;
  }

  private items(value: Value): Value {
    const name = this.variables.get(value);
    if (name !== undefined && typeof value.value !== 'object')
      throw fault(`a loop needs a list. Give it as JSON: --var '${excerpt(name)}=["a", "b"]'.`);
    const items = value.type === 'UndefinedValue' ? this.wrap([...String(this.plain(value))]) : value;
    this.spend(Array.isArray(items.value) ? items.value.length : items.value instanceof Map ? items.value.size : 0);
    return items;
  }

  private identify(name: string, scope: Scope): Value {
    const own = scope.lookupVariable(name);
    if (own.type !== 'UndefinedValue') return own;
    return CONSTANTS.has(name) ? convert(CONSTANTS.get(name)) : this.lookUp(name);
  }

  private lookUp(path: string): Value {
    const name = variableFor(path, this.around.vars);
    const date = VARIABLES.get(path.replace(/^(?:dag_run|ti|task_instance)\./, '').toLowerCase());
    if (date && (name === undefined || VARIABLES.has(path))) return this.wrap(date(this));
    if (name === undefined) {
      const unknown = convert(undefined);
      this.paths.set(unknown, path);
      return unknown;
    }
    const { marks, expand } = this.around;
    const template = expand(name);
    const isFixed = template.every((part) => typeof part === 'string');
    const value = this.wrap(isFixed ? typedValue(template.join('')) : marks.mark(`=${name}`, () => template));
    this.variables.set(value, name);
    return value;
  }

  private member(object: Value, node: Node, scope: Scope): Value {
    const property = node.property as Node;
    const path = this.paths.get(object);
    const self = typeof object.value === 'string' || this.deltas.has(object) ? this.plain(object) : undefined;
    const pick = (from: Value, by: Node): Value =>
      super.evaluate({ ...node, computed: true, object: known(from), property: by }, scope);
    if (property.type === 'SliceExpression') {
      const bound = (field: string): unknown =>
        property[field] && known(this.settled(this.evaluate(property[field] as Node, scope)));
      const slice = { ...property, start: bound('start'), stop: bound('stop'), step: bound('step') };
      const open =
        self instanceof DateTime ? respell(self, (picture) => pick(convert(picture), slice).value) : undefined;
      return open ? this.wrap(open) : pick(this.settled(this.asText(object)), slice);
    }
    const key = node.computed ? this.settled(this.evaluate(property, scope)) : convert(property.value);
    if (path !== undefined) return this.lookUp(`${path}.${key.value}`);
    if (self instanceof Delta || (self instanceof DateTime && self.state.type === 'date'))
      return this.wrap(attributeOf(self, String(key.value)));
    return pick(this.settled(object), known(key));
  }

  /** A variable that was taken for a number is still text to whoever slices it. */
  private asText(value: Value): Value {
    return this.variables.has(value) && typeof value.value === 'number' ? convert(String(value.value)) : value;
  }

  private call(node: Node, scope: Scope): Value {
    const callee = node.callee as Node;
    const given = (node.args as Node[]).map((argument) => this.evaluateArgument(argument, scope));
    const isMethod = callee.type === 'MemberExpression' && !callee.computed;
    const object = isMethod ? this.asText(this.evaluate(callee.object as Node, scope)) : undefined;
    const name = String((callee.property as Node | undefined)?.value);
    const holder = object && this.paths.get(object);
    const [first, second] = given.map(valueOfArgument);

    if (holder !== undefined && name === 'get' && first) {
      const value = this.lookUp(`${holder}.${this.settle(this.plain(first))}`);
      const fallback = second ?? (holder.startsWith('var.') ? value : convert(null));
      return this.paths.has(value) ? fallback : value;
    }
    if (Array.isArray(object?.value) && name === 'append' && first) {
      object.value.push(first);
      return convert(null);
    }
    const method =
      object && holder === undefined && typeof object.value === 'string'
        ? this.method(this.plain(object), name, given)
        : undefined;
    if (method) return this.wrap(method(...this.plainArguments(given), this));

    const target = object ? this.member(object, callee, scope) : this.evaluate(callee, scope);
    const path = this.paths.get(target);
    const macro = path === undefined ? undefined : (macroNamed(path) ?? FUNCTIONS.get(path));
    if (macro) return this.wrap(macro(...this.plainArguments(given), this));
    if (path !== undefined) {
      this.missing.push({ name: path, line: this.line, chunk: this.chunks.length, isCall: true });
      return NOTHING;
    }
    const variable = this.variables.get(target);
    if (variable !== undefined) return this.standIn(variable, target, given);
    const args = typeof object?.value === 'string' ? given.map((argument) => this.settledArgument(argument)) : given;
    return super.evaluate({ ...node, callee: known(target), args }, scope);
  }

  /** A `--var` in place of one of the DAG's own macros, which can give only one answer. */
  private standIn(name: string, value: Value, given: Node[]): Value {
    const [args, keywords] = this.plainArguments(given);
    const asked = this.print([args, Object.entries(keywords)]);
    if ((this.calls.get(name) ?? asked) !== asked)
      throw fault(
        `${excerpt(name)} is called with different arguments, and --var gives it one value. Define it with {% macro %}.`,
      );
    this.calls.set(name, asked);
    return value;
  }

  private method(self: unknown, name: string, given: Node[]): Callable | undefined {
    if (self instanceof DateTime && self.state.type === 'date') return methodOf(self, name);
    const own = STRING_METHODS.get(name);
    const [sign, fresh] = this.plainArguments(given)[0];
    if (self instanceof DateTime && typeof sign === 'string' && /^\D+$/.test(sign)) {
      const isSplit = name === 'split' && given.length === 1;
      const isReplace = name === 'replace' && given.length === 2 && typeof fresh === 'string' && !/\d/.test(fresh);
      const open =
        (isSplit || isReplace) &&
        respell(self, (picture) => (isSplit ? picture.split(sign) : picture.split(sign).join(String(fresh))));
      if (open) return () => open;
    }
    return own && ((args, keywords) => own(self, args, keywords, this));
  }

  private filter(operand: Value, filter: Node, scope: Scope): Value {
    const name = String(((filter.callee as Node | undefined) ?? filter).value);
    const given = ((filter.args as Node[] | undefined) ?? []).map((argument) => this.evaluateArgument(argument, scope));
    if (name === 'default' || name === 'd') {
      const [fallback, whenFalse] = given.map(valueOfArgument);
      const isUnset =
        operand.type === 'UndefinedValue' ||
        (whenFalse !== undefined && this.isTrue(whenFalse) && !this.isTrue(operand));
      return isUnset ? (fallback ?? NOTHING) : operand;
    }
    const own = FILTERS.get(name);
    const self = own || typeof operand.value === 'string' ? this.plain(operand) : undefined;
    const open =
      self instanceof DateTime &&
      (filterDate(self, name) ?? (name === 'int' && self.state.pattern === '%s.0' && self.as('number', '%s')));
    if (open) return this.wrap(open);
    const method =
      name === 'replace' ? this.method(self instanceof DateTime ? self.as('text') : self, name, given) : undefined;
    if (method) return this.wrap(method(...this.plainArguments(given), this));
    if (own) return this.wrap(own(self, ...this.plainArguments(given), this));

    const looksInside = Array.isArray(operand.value) && /^(?:sort|unique|tojson)$/.test(name);
    const settled = looksInside
      ? this.wrap(this.settle(this.plain(operand)))
      : this.settled(name === 'abs' ? operand : this.asText(operand));
    try {
      return super.evaluate({ type: 'FilterExpression', operand: known(settled), filter }, scope);
    } catch (error) {
      if (!/^(?:Unknown \w+ filter|Cannot apply filter)/.test((error as Error).message)) throw error;
      throw fault(
        `the filter ${excerpt(name)} is not known for this value. If it is the DAG's own, write out what it does.`,
      );
    }
  }

  private evaluateArgument(argument: Node, scope: Scope): Node {
    if (argument.type.endsWith('SpreadExpression'))
      throw fault('* and ** are not supported in a call. Write the arguments out.');
    if (argument.type !== 'KeywordArgumentExpression') return known(this.evaluate(argument, scope));
    return { ...argument, value: known(this.evaluate(argument.value as Node, scope)) };
  }

  private settledArgument(argument: Node): Node {
    return argument.type === 'Known' ? known(this.settled(argument.value as Value)) : argument;
  }

  private plainArguments(given: Node[]): [unknown[], Keywords] {
    const plain = (argument: Node): unknown => this.plain(valueOfArgument(argument));
    const keywords = given.filter(({ key }) => key).map((argument) => [(argument.key as Node).value, plain(argument)]);
    return [given.filter(({ key }) => !key).map(plain), Object.setPrototypeOf(Object.fromEntries(keywords), null)];
  }

  private unary(node: Node, operand: Value, scope: Scope): Value {
    const { value: operator } = node.operator as Node;
    if (operator === 'not') return convert(!this.isTrue(operand));
    const delta = this.deltas.get(operand);
    if (delta) return this.wrap(delta.times(operator === '-' ? -1 : 1));
    return super.evaluate({ ...node, argument: known(this.settled(operand)) }, scope);
  }

  private binary(node: Node, left: Value, scope: Scope): Value {
    const operator = String((node.operator as Node).value);
    if (operator === 'and' || operator === 'or')
      return this.isTrue(left) === (operator === 'or') ? left : this.evaluate(node.right as Node, scope);
    const right = this.evaluate(node.right as Node, scope);
    const holder = operator.endsWith('in') ? this.paths.get(right) : undefined;
    if (holder !== undefined && isHolder(holder))
      return convert(this.paths.has(this.lookUp(`${holder}.${this.settle(this.plain(left))}`)) !== (operator === 'in'));

    // A flag cannot say whether its 1 or its true is text, so it is text where it meets text.
    const isText = ({ value }: Value): boolean =>
      typeof value === 'string' || (Array.isArray(value) && value.some(isText));
    const side = (value: Value, other: Value): unknown => {
      const name = this.variables.get(value);
      const meetsText =
        name !== undefined &&
        typeof value.value !== 'object' &&
        operator !== '%' &&
        operator !== '*' &&
        (isText(other) || operator === '~');
      const isNumber =
        typeof other.value === 'string' && this.around.marks.dateOf(other.value)?.state.type === 'number';
      if (meetsText && !isNumber && typeof value.value !== 'string') return this.around.vars[name];
      return value.type === 'FloatValue' && operator === '~' ? value.toString() : this.plain(value);
    };
    const result = operate(operator, side(left, right), side(right, left), this);
    if (result !== undefined) return this.wrap(result);
    return super.evaluate({ ...node, left: known(this.settled(left)), right: known(this.settled(right)) }, scope);
  }
}
