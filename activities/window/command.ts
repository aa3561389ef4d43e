import { shorten } from '../../model/text';
import type { Command } from '../../planning/safety/commands';
import { type Effect, effectOf } from '../../script/sql/effect';
import { Tokens } from '../../script/sql/tokens';
import type { StatementError } from '../../warehouse/session';

const EXCERPT_LENGTH = 600;

export interface Classified extends Command {
  effect: Effect;
  /** It changes something outside its session. */
  writes: boolean;
  /** Among all the commands of its window, or of its part. */
  position: number;
}

export function classify(command: Command, position: number): Classified {
  const effect = effectOf(new Tokens(command.sql));
  const writes = !command.drops && !['set', 'use', 'session', 'query', 'harmless'].includes(effect.kind);
  return { ...command, effect, writes, position };
}

/** A statement's failure, with its place in the script. */
export class CommandError extends Error {
  constructor(
    readonly command: Command,
    override readonly cause: StatementError,
  ) {
    const line = command.line + (command.generated ? 0 : (cause.facts.line ?? 1) - 1);
    super(`${command.file}:${line}: ${cause.message}`);
  }
}

export function excerptOf({ line, sql, original = sql }: Command): { line: number; sql: string } {
  return { line, sql: shorten(original, EXCERPT_LENGTH) };
}
