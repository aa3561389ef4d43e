// The slice of the engine that is used. Its own declarations do not resolve under Node's module rules.
import * as engine from '@huggingface/jinja';

export interface Node {
  type: string;
  [field: string]: unknown;
}

export interface Value {
  /** Such as `StringValue`. */
  type: string;
  value: unknown;
  __bool__(): { value: boolean };
  toString(): string;
}

export interface Scope {
  /** Declares a variable, and gives the engine's value for it. */
  set(name: string, plain: unknown): Value;
  lookupVariable(name: string): Value;
}

export const Scope: new () => Scope = engine.Environment;

export const Interpreter: new () => {
  global: Scope;
  evaluate(node: Node | undefined, scope: Scope): Value;
} = engine.Interpreter;

export function parse(source: string): Node {
  return engine.parse(engine.tokenize(source));
}
