// Follows a script's control flow. It starts no program and touches no file.
import { BackfillError } from '../../model/errors';
import { excerpt, fault, refusal } from '../refusal';
import { assign, DECLARES, declare, ERREXIT, runBuiltin } from './builtins';
import { type ChildShell, childShellOf, exportKey, slotsFor } from './child-shells';
import { Conditions } from './conditions';
import { baseName, contentOf, fileKey, isLog, textOfFile } from './file-names';
import { MAX_COMMANDS, MAX_NESTING } from './limits';
import { lineFinder, parseShell, type Syntax } from './parse';
import { branch, copyOf, type Guard, join, type Path, read, statusFor, withStatus } from './paths';
import { isSkipped, runProgram, unwrapped } from './programs';
import type { Reader, Streams } from './reader';
import { refuseUnknown } from './unknowns';
import { describe, FALSE, type Place, statusOf, TRUE, Unreadable, type Value } from './values';
import { Words } from './words';

type Node = Syntax.PipelineNode | Syntax.AndOr | Syntax.CompoundList | Syntax.Statement | Syntax.ParsedScript;
type Locator = (position: number) => Place;

/** Where `exit`, `return`, `break` and `continue` leave their paths. */
interface Scope extends Streams {
  exits: Path[];
  returns?: Path[];
  loops: { breaks: Path[]; continues: Path[] }[];
  locals?: Map<string, Value[] | undefined>;
  /** It is the script's own process, so `exit` ends the job. */
  isMain?: boolean;
  /** Its status is tested, so a failure does not end a script that has `set -e`. */
  isTested?: boolean;
}

/** They set up the login, and no variable that a job's SQL would use. */
const PROFILE = /(?:^|\/)(?:\.?(?:bash_?)?(?:profile|rc)|bash\.bashrc|environment|profile\.d\/[^/]*)$/;
const SETTINGS_FILE = /conf|env|common|util|func|lib|init|var|param|propert|setting|const|rc$/i;

export class Walk {
  /** Where the script ended itself, and whether with a failure. */
  readonly stops: { place: Place; guard: Guard | undefined; failed: boolean }[] = [];
  /** Loops that were followed as far as any sample window takes them. No window may take them further. */
  readonly overruns: { place: Place; status: Value }[] = [];
  locate: Locator;
  private functions = new Map<string, { body: Node; locate: Locator }>();
  private commands = 0;
  private depth = 0;
  private streams = 0;
  /** The status of the last `$(…)`, which is that of a command that only assigns. */
  private substituted: Value = TRUE;
  private scope: Scope = { exits: [], loops: [], isMain: true };

  constructor(private readonly reader: Reader) {
    this.locate = () => reader.values.place;
  }

  /** Reads the whole script, and gives each refusal its line. */
  script(text: Value, start: Place, path: Path): void {
    try {
      if (/^#!\S*sh -\w*e/.test(text)) path.slots.set(ERREXIT, [TRUE]);
      this.text(text, start, path, this.scope);
    } catch (error) {
      const place = describe(this.reader.values.place);
      if (error instanceof Unreadable) throw refusal(place, `this needs ${error.message}. Correct it, or use --var.`);
      throw error instanceof BackfillError ? refusal(place, error.message) : error;
    }
  }

  substitute(script: Syntax.ParsedScript | undefined, path: Path): Value {
    const { values } = this.reader;
    if (!script) throw fault('substitutions are nested too deeply here. Use variables.');
    const { place } = values;
    const output = `>capture ${this.streams++}`;
    path.slots.set(output, ['']);
    // Positions inside backticks with escapes count in a text of their own.
    const ends = this.located(script.source === undefined ? this.locate : () => place, () => {
      this.checkSyntax(script);
      return this.subshell(script, path, { ...this.scope, output, isTested: true });
    });
    values.place = place;
    const [end = path] = join(ends, values, true);
    const text = read(end, output) ?? '';
    path.slots = end.slots;
    path.slots.delete(output);
    this.substituted = read(path, '?') ?? TRUE;
    let length = text.length;
    const isBlank = (piece: string): boolean => piece === '\n' || values.bare(piece) === '';
    for (let last = lastOf(text, length); last && isBlank(last); last = lastOf(text, length)) length -= last.length;
    const kept = text.slice(0, length);
    // A line break may also end a piece.
    const piece = lastOf(kept, length);
    if (piece.length < 2 || !values.at(piece, values.samples.first).endsWith('\n')) return kept;
    return kept.slice(0, -2) + values.lift([piece], ([each = '']) => each.replace(/(?<!\n)\n+$/, ''));
  }

  private text(text: Value, start: Place, path: Path, scope: Scope): Path[] {
    this.reader.values.spend(text.length * 10);
    const lineAt = lineFinder(text);
    return this.located(
      (position) => ({ file: start.file, line: start.line + lineAt(position) - 1 }),
      () => {
        const script = parseShell(text);
        this.checkSyntax(script);
        return this.run(script, [path], scope);
      },
    );
  }

  private checkSyntax({ errors: [error] = [] }: Syntax.ParsedScript): void {
    if (!error) return;
    this.reader.values.place = this.locate(error.pos);
    throw fault(`this is not valid bash: ${excerpt(this.reader.values.shown(error.message))}. Check it with bash -n.`);
  }

  private located<Result>(locate: Locator, action: () => Result): Result {
    const outer = this.locate;
    this.locate = locate;
    const result = action();
    this.locate = outer;
    return result;
  }

  private run(node: Node, paths: Path[], scope: Scope): Path[] {
    const { values } = this.reader;
    if (paths.length === 0) return paths;
    if (node.type === 'Script' || node.type === 'CompoundList') {
      if (++this.depth > MAX_NESTING)
        throw fault(
          `functions and blocks are nested more than ${MAX_NESTING} deep. Check for a function that calls itself.`,
        );
      const ends = node.commands.reduce((before, statement) => join(this.run(statement, before, scope), values), paths);
      this.depth--;
      return ends;
    }
    return paths.flatMap((path) => {
      values.place = this.locate(node.pos);
      if (node.type !== 'Statement' && ++this.commands > MAX_COMMANDS)
        throw fault(`the script runs more than ${MAX_COMMANDS} commands. Check that this loop ends.`);
      this.scope = scope;
      const ends = this.step(node, path, scope);
      const canFail =
        /^(?:\w*Command|Subshell)$/.test(node.type) || (node.type === 'Pipeline' && node.prefixes.length === 0);
      return canFail && !scope.isTested ? ends.flatMap((end) => this.unlessFailed(end, scope)) : ends;
    });
  }

  /** Under `set -e`, a test on its own ends the script. What cannot be known is taken to succeed. */
  private unlessFailed(path: Path, scope: Scope): Path[] {
    const { values } = this.reader;
    if (read(path, ERREXIT) !== TRUE || values.unknownIn(read(path, '?') ?? TRUE)) return [path];
    const [passed, failed] = branch([path], values);
    for (const each of failed) {
      if (scope.isMain) this.stop(each, true);
      scope.exits.push(each);
    }
    return passed;
  }

  private step(node: Exclude<Node, Syntax.ParsedScript | Syntax.CompoundList>, path: Path, scope: Scope): Path[] {
    const { reader } = this;
    switch (node.type) {
      case 'Statement':
        return node.background ? this.subshell(node.command, path, scope) : this.run(node.command, [path], scope);
      case 'Command':
        return this.command(node, path, scope);
      case 'AndOr':
        return this.andOr(node, path, scope);
      case 'Pipeline':
        return this.pipeline(node, path, scope);
      case 'If':
        return this.choice(
          [node, ...node.elif].map(({ clause, then }) => ({
            test: (paths) => this.run(clause, paths, { ...scope, isTested: true }),
            body: then,
          })),
          node.else,
          path,
          scope,
        );
      case 'Case':
        return this.case(node, path, scope);
      case 'For':
      case 'While':
      case 'ArithmeticFor':
        return this.loop(node, path, scope);
      case 'Function':
        this.functions.set(node.name.value, { body: node.body, locate: this.locate });
        return withStatus(path, TRUE);
      case 'Subshell':
        return this.subshell(node.body, path, scope);
      case 'BraceGroup':
        return this.run(node.body, [path], scope);
      case 'Redirected':
        return this.redirected(node.redirects, path, scope, (inner) => this.run(node.command, [path], inner));
      case 'TestCommand':
        return withStatus(path, new Conditions(reader, path).extended(node.expression));
      case 'ArithmeticCommand':
        return withStatus(path, this.isNonZero(node.expression, path));
      default:
        throw fault(`${node.type.toLowerCase()} cannot be read. Remove it.`);
    }
  }

  private andOr({ commands, operators }: Syntax.AndOr, path: Path, scope: Scope): Path[] {
    const { values } = this.reader;
    let paths = [path];
    for (const [index, command] of commands.entries()) {
      const sides = index === 0 ? [paths, []] : branch(paths, values);
      const [going = [], waiting = []] = operators[index - 1] === '||' ? sides.toReversed() : sides;
      const own = index < commands.length - 1 ? { ...scope, isTested: true } : scope;
      paths = join([...this.run(command, going, own), ...waiting], values);
    }
    return paths;
  }

  private isNonZero(expression: Syntax.ArithmeticExpression | undefined, path: Path): Value {
    const number = new Words(this.reader, path).arithmetic(expression);
    return this.reader.values.lift([number], ([text]) => statusOf(text !== '0'));
  }

  private choice(
    arms: { test(paths: Path[]): Path[]; body: Node }[],
    otherwise: Node | undefined,
    path: Path,
    scope: Scope,
  ): Path[] {
    const { values } = this.reader;
    const ends: Path[][] = [];
    let left = [path];
    for (const { test, body } of arms) {
      const [passed, failed] = branch(test(left), values);
      ends.push(this.run(body, passed, scope));
      left = failed;
    }
    let paths = otherwise ? this.run(otherwise, left, scope) : left.flatMap((each) => withStatus(each, TRUE));
    for (const earlier of ends.reverse()) paths = join([...earlier, ...paths], values);
    return paths;
  }

  private case({ word, items }: Syntax.Case, path: Path, scope: Scope): Path[] {
    const { reader } = this;
    if (items.some(({ terminator = ';;' }) => terminator !== ';;'))
      throw fault('a case that falls through with ;& cannot be read. End each branch with ;;.');
    const subject = new Words(reader, path).text(word);
    const arms = items.map(({ pattern, body }) => ({
      body,
      test: (paths: Path[]): Path[] =>
        paths.flatMap((each) => {
          const statuses = pattern.map((glob) => new Conditions(reader, each).matches(subject, glob));
          return withStatus(
            each,
            statuses.reduceRight((later, status) => reader.values.choose(status, TRUE, later)),
          );
        }),
    }));
    return this.choice(arms, undefined, path, scope);
  }

  private loop(node: Syntax.For | Syntax.While | Syntax.ArithmeticFor, path: Path, scope: Scope): Path[] {
    const { reader } = this;
    const { values } = reader;
    const { place } = values;
    const items = node.type === 'For' ? this.itemsOf(node, path) : [];
    if (node.type === 'ArithmeticFor') this.isNonZero(node.initialize, path);
    const ended: Path[] = [];
    let paths = [path];
    for (let round = 0; paths.length > 0; round++) {
      const jumps = { breaks: [], continues: [] };
      const inner = { ...scope, loops: [...scope.loops, jumps] };
      values.place = place;
      if (++this.commands > MAX_COMMANDS)
        throw fault(`the script runs more than ${MAX_COMMANDS} commands. Check that this loop ends.`);
      if (node.type === 'For') {
        if (round === items.length) break;
        for (const each of paths) reader.assign(each, node.name.value, [items[round] as Value]);
      } else {
        const tested =
          node.type === 'While'
            ? this.run(node.clause, paths, { ...inner, isTested: true })
            : paths.flatMap((each) => withStatus(each, node.test ? this.isNonZero(node.test, each) : TRUE));
        const sides = branch(tested, values);
        const [going, done] = node.type === 'While' && node.kind === 'until' ? [sides[1], sides[0]] : sides;
        for (const each of done) ended.push(...withStatus(each, TRUE));
        values.place = place;
        paths = going.filter((each) => each.guard === path.guard || this.goesOn(each, path.guard));
      }
      paths = join([...this.run(node.body, paths, inner), ...jumps.continues], values);
      ended.push(...jumps.breaks);
      if (node.type === 'ArithmeticFor') for (const each of paths) this.isNonZero(node.update, each);
    }
    for (const earlier of ended.reverse()) paths = join([earlier, ...paths], values);
    return paths;
  }

  /** Whether any sample window takes a loop another round. */
  private goesOn({ guard }: Path, outer: Guard | undefined): boolean {
    const { values } = this.reader;
    const chain: Guard[] = [];
    for (let each = guard; each && each !== outer; each = each.parent) chain.push(each);
    values.spend(chain.length * 200);
    for (const { fork } of chain) if (!fork.dropped) refuseUnknown(values, fork.test, 'the end of this loop');
    const takes = values.samples.all.some((occasion) =>
      chain
        .toReversed()
        .every(({ fork, holds }) => fork.dropped || (values.at(fork.test, occasion) === TRUE) === holds),
    );
    if (takes || !guard) return true;
    this.overruns.push({ place: values.place, status: statusFor(guard, values) });
    guard.fork.dropped = true;
    return false;
  }

  private itemsOf({ name, wordlist }: Syntax.For, path: Path): Value[] {
    const { values, bound } = this.reader;
    // Several rounds with the same value would write the same rows again.
    if (bound.has(name.value)) return [''];
    if (!wordlist) return path.slots.get('@') ?? [];
    return wordlist.flatMap((word) => {
      const fields = new Words(this.reader, path).fields(word);
      if (!/^["']/.test(word.text)) refuseUnknown(values, fields.join(''), 'the list of this loop');
      if (word.parts?.some(({ type }) => type === 'Glob') || (!/["']/.test(word.text) && fields.join('').includes('*')))
        throw fault('this loop is over the files that match a pattern. Name them, or make each a step of a pipeline.');
      return fields;
    });
  }

  /** What it does to variables ends with it. Files and output remain. */
  private subshell(node: Node, path: Path, scope: Partial<Scope>): Path[] {
    return this.apart(path, scope, (inner) => this.run(node, [copyOf(path, this.reader.values)], inner));
  }

  private apart(path: Path, { input, output, isTested }: Partial<Scope>, action: (inner: Scope) => Path[]): Path[] {
    const outer = this.scope;
    const exits: Path[] = [];
    const ends = action({ input, output, isTested, exits, returns: exits, loops: [] });
    this.scope = outer;
    return [...ends, ...exits].map(({ guard, slots }) => {
      const kept = [...slots].filter(([key]) => /^[>?$]/.test(key));
      return { guard, slots: new Map([...path.slots, ...kept]) };
    });
  }

  private childShell(child: ChildShell, path: Path, { input, output }: Streams): Path[] {
    const { reader, functions } = this;
    const { values } = reader;
    const slots = slotsFor(child, path, reader.bound);
    values.spend(path.slots.size * 10);
    let [text, start] = ['text' in child ? child.text : '', values.place];
    if ('file' in child) {
      const content = contentOf(reader, path, child.file);
      const name = excerpt(values.shown(child.file));
      if (content === undefined) throw fault(`the script ${name} was not found. Put it beside this one.`);
      [text, start] = [values.bare(content), values.piecesOf(content)[0]?.place ?? start];
      slots.set('0', [child.file]).set('BASH_SOURCE', [child.file]);
    }
    if (child.isLogin) reader.note("this command's SQL goes to the run's warehouse, with the run's login.");
    this.functions = new Map();
    const ends = this.apart(path, { input, output }, (inner) => this.text(text, start, { ...path, slots }, inner));
    this.functions = functions;
    return ends;
  }

  private pipeline({ commands, prefixes }: Syntax.Pipeline, path: Path, scope: Scope): Path[] {
    let paths = [path];
    let { input } = scope;
    const tested = { ...scope, isTested: scope.isTested || prefixes.length > 0 };
    commands.forEach((command, index) => {
      const output = index === commands.length - 1 ? scope.output : `>pipe ${this.streams++}`;
      const streams = { ...tested, input, output };
      paths = paths.flatMap((each) => {
        if (output && output !== scope.output) each.slots.set(output, ['']);
        return commands.length === 1 ? this.run(command, [each], tested) : this.subshell(command, each, streams);
      });
      if (input && index > 0) for (const { slots } of paths) slots.delete(input);
      input = output;
    });
    const negates = prefixes.filter(({ type }) => type === 'Negation').length % 2 === 1;
    const status = (each: Path): Value => read(each, '?') ?? TRUE;
    for (const each of paths) each.slots.set('PIPESTATUS', [...commands.slice(1).map(() => TRUE), status(each)]);
    return negates
      ? paths.flatMap((each) => withStatus(each, this.reader.values.choose(status(each), FALSE, TRUE)))
      : paths;
  }

  private redirected(
    redirects: readonly Syntax.Redirection[],
    path: Path,
    scope: Scope,
    action: (inner: Scope) => Path[],
  ): Path[] {
    if (redirects.length === 0) return action(scope);
    const { reader } = this;
    const words = new Words(reader, path);
    const inner = { ...scope };
    const key = `>input ${this.streams++}`;
    const feed = (text: Value): void => {
      inner.input = key;
      path.slots.set(key, [text]);
    };
    for (const redirect of redirects) {
      const descriptor = redirect.descriptor?.type === 'FileDescriptor' ? redirect.descriptor.value : 1;
      if (redirect.type === 'HereDoc') feed(words.hereDocument(redirect));
      else if (redirect.type === 'HereString') feed(`${words.text(redirect.target)}\n`);
      else if (redirect.operator === '<') feed(textOfFile(reader, path, words.text(redirect.target)));
      else if (descriptor === 1 && !redirect.operator.startsWith('<')) {
        const target = reader.values.bare(words.text(redirect.target));
        const isDescriptor = redirect.operator === '>&' && /^[\d-]$/.test(target);
        if (target === '/dev/stdout' || (isDescriptor && target === '1')) continue;
        inner.output = isDescriptor ? undefined : fileKey(reader.values, path, target);
        if (inner.output && !redirect.operator.endsWith('>>') && !isLog(target)) path.slots.set(inner.output, ['']);
      }
    }
    const ends = action(inner);
    for (const { slots } of ends) slots.delete(key);
    return ends;
  }

  private command(node: Syntax.Command, path: Path, scope: Scope): Path[] {
    const { reader } = this;
    const { values } = reader;
    const assignments = node.prefix.filter((part) => part.type === 'Assignment');
    const words = new Words(reader, path);
    this.substituted = TRUE;
    if (DECLARES.test(node.name?.value ?? '')) {
      declare(node, path, reader, (name) => {
        if (!scope.locals?.has(name)) scope.locals?.set(name, path.slots.get(name));
      });
      return withStatus(path, TRUE);
    }
    const isTest = /^(?:\[|test)$/.test(node.name?.value ?? '');
    const fields = [node.name ?? [], node.args].flat().flatMap((word) => {
      if (word.type === 'Assignment') return [word.text];
      const found = words.fields(word);
      return isTest && !/["']/.test(word.text) ? found.filter((field) => values.tested(field) !== '') : found;
    });
    const before = assignments
      .flatMap(({ name }) => [name, exportKey(name)])
      .map((key): [string, Value[] | undefined] => [key, path.slots.get(key)]);
    for (const assignment of assignments) assign(assignment, path, reader);
    if (fields.length === 0) {
      return this.redirected(node.redirects, path, scope, ({ input, output }) => {
        // `$(< file)` is the file's text.
        if (input !== scope.input && output) path.slots.set(output, [read(path, input ?? '') ?? '']);
        return withStatus(path, this.substituted);
      });
    }
    for (const { name } of assignments) path.slots.set(exportKey(name), ['']);
    const ends = this.redirected(node.redirects, path, scope, (inner) => this.invoke(fields, path, inner));
    for (const end of ends) restore(end, before);
    return ends;
  }

  private invoke(fields: Value[], path: Path, scope: Scope): Path[] {
    const { reader } = this;
    const { values } = reader;
    const written = values.bare(fields[0] as Value);
    const definition = this.functions.get(written);
    if (definition) {
      const locals = new Map(['@', '>function'].map((key) => [key, path.slots.get(key)]));
      const returns: Path[] = [];
      path.slots.set('@', fields.slice(1)).set('>function', []);
      const inner = { ...scope, returns, locals, loops: [] };
      const ends = [...this.located(definition.locate, () => this.run(definition.body, [path], inner)), ...returns];
      for (const end of ends) restore(end, locals);
      return join(ends, values);
    }

    const [program = ':', ...args] = unwrapped([written, ...fields.slice(1)]);
    const name = values.bare(program);
    // `if $flag` holds where nothing has set the flag.
    if (args.length === 0 && values.tested(name) === '')
      return withStatus(path, new Conditions(reader, path).simple(['-z', name]));
    const count = Number(values.fixed(args[0] ?? '1')) || 1;
    const leave = (to: Path[] | undefined, status = args[0] ?? read(path, '?') ?? TRUE, from = path): Path[] => {
      to?.push(...withStatus(from, status));
      return to ? [] : [from];
    };
    if (name === 'exit' || (name === 'return' && !scope.returns)) {
      if (scope.isMain) this.stop(path, values.fixed(args[0] ?? read(path, '?') ?? TRUE) !== TRUE);
      return leave(scope.exits);
    }
    if (name === 'return') return leave(scope.returns);
    if (name === 'break' || name === 'continue')
      return leave((scope.loops.at(-count) ?? scope.loops[0])?.[name === 'break' ? 'breaks' : 'continues'], TRUE);
    if (name === '[' || name === 'test')
      return withStatus(path, new Conditions(reader, path).simple(name === '[' ? args.slice(0, -1) : args));
    const words = [name, ...args.map((arg) => values.bare(arg))];
    if (isSkipped(words, path, scope, reader)) return withStatus(path, TRUE);
    const child = childShellOf(words);
    if (child)
      return this.childShell(child, path, scope).flatMap((end) =>
        written === 'exec' ? leave(scope.exits, TRUE, end) : [end],
      );
    if (name === 'source' || name === '.') return this.source(args, path, scope);
    if (name === 'eval') {
      const text = args.join(' ');
      refuseUnknown(values, text, 'eval');
      return this.text(values.bare(text), values.place, path, scope);
    }
    const status = runBuiltin([name, ...args], path, scope, reader) ?? runProgram([name, ...args], path, scope, reader);
    return written === 'exec' && fields.length > 1 ? leave(scope.exits, status) : withStatus(path, status);
  }

  private stop({ guard }: Path, failed: boolean): void {
    const { values } = this.reader;
    const check = guard && values.unknownIn(guard.fork.test);
    const sendsSql = this.reader.calls.some((call) => call.guard?.fork === guard?.fork && call.guard === guard);
    if (guard && failed && check?.local && !check.lacks?.match(/^\d/) && !sendsSql) guard.fork.dropped = true;
    else this.stops.push({ place: values.place, guard, failed });
  }

  private source([file = '', ...args]: Value[], path: Path, scope: Scope): Path[] {
    const { reader } = this;
    const { values } = reader;
    const name = values.shown(file);
    if (PROFILE.test(name)) return withStatus(path, TRUE);
    const text = name.endsWith('.sh') ? contentOf(reader, path, file) : undefined;
    if (text === undefined) {
      if (args.length > 0 || !SETTINGS_FILE.test(name.endsWith('.sh') ? name : 'conf'))
        throw fault(`${excerpt(name)} is sourced, and was not found. Put it beside the script, or remove the line.`);
      reader.unreadSource = excerpt(baseName(name));
      reader.note(`${excerpt(name)} is not read. Give any variable that the SQL takes from it with --var.`);
      return withStatus(path, TRUE);
    }
    const returns: Path[] = [];
    const outer = new Map(args.length > 0 ? [['@', path.slots.get('@')]] : []);
    if (args.length > 0) path.slots.set('@', args);
    const start = values.piecesOf(text)[0]?.place ?? values.place;
    const ends = [...this.text(values.bare(text), start, path, { ...scope, returns }), ...returns];
    for (const end of ends) restore(end, outer);
    return ends;
  }
}

function restore({ slots }: Path, saved: Iterable<[string, Value[] | undefined]>): void {
  for (const [name, items] of saved) {
    if (items) slots.set(name, items);
    else slots.delete(name);
  }
}

/** The character that ends at `end`. */
function lastOf(text: string, end: number): string {
  return [...text.slice(Math.max(0, end - 2), end)].at(-1) ?? '';
}
