// What a query calls its columns. A * over a dated source is spelt out from these, to leave its day out.
import { outputName } from '../../script/sql/insert';
import type { Tokens } from '../../script/sql/tokens';
import { blockAt, type Cte, type Source, type Span } from './blocks';
import { isGenerator } from './functions';
import { Unfusable } from './unfusable';

/** Null for an expression without a name. Undefined where not even their number is known. */
export type Names = (string | null)[] | undefined;

/** A WITH name or a view of the session. A dated one has the day as a further, last column. */
export interface Relation {
  dated: boolean;
  names(): Names;
}

export type Scope = ReadonlyMap<string, Relation>;

export class Namer {
  constructor(
    private readonly tokens: Tokens,
    private readonly columnsOf: (table: string) => string[] | undefined,
  ) {}

  query(span: Span, scope: Scope): Names {
    try {
      const block = blockAt(this.tokens, span);
      if (block.kind === 'set') return this.query(block.branches[0] as Span, scope);
      if (block.kind === 'bracket') return this.query(block.body, scope);
      if (block.kind === 'with')
        return this.query(
          block.body,
          block.ctes.reduce((outer, cte) => this.define(cte, false, outer), scope),
        );
      const lists = block.items.flatMap(
        (item) => this.starred(item, block.sources)?.map((source) => this.source(source, scope)) ?? [this.item(item)],
      );
      const isMerged = block.sources.some(({ using, join }) => using || join.includes('NATURAL'));
      const isOpen = isMerged && block.items.some((item) => this.starred(item, block.sources));
      return !isOpen && lists.every((list) => list !== undefined) ? lists.flat() : undefined;
    } catch (error) {
      if (error instanceof Unfusable) return undefined;
      throw error;
    }
  }

  define({ name, columns, body }: Cte, dated: boolean, scope: Scope): Scope {
    let known: { names: Names } | undefined;
    const names = (): Names => {
      known ??= { names: columns ?? this.query(body, scope) };
      return known.names;
    };
    return new Map(scope).set(name, { dated, names });
  }

  source({ columns, kind, table, body: [from, to] }: Source, scope: Scope): Names {
    if (columns) return columns;
    if (table !== undefined) return scope.has(table) ? scope.get(table)?.names() : this.columnsOf(table);
    return kind === 'query' ? this.query([from + 1, to - 1], scope) : undefined;
  }

  /** The sources whose columns an item stands for, if it is `*` or `t.*`. */
  starred([from, to]: Span, sources: Source[]): Source[] | undefined {
    const { tokens } = this;
    if (tokens.word(to - 1) !== '*') return undefined;
    const shown = sources.filter(({ join }) => !/SEMI|ANTI/.test(join));
    if (to - from === 1) return shown;
    const qualifier = tokens
      .text(from, to - 2)
      .toLowerCase()
      .replaceAll('`', '');
    const own = shown.filter(({ alias, table }) => qualifier === alias || qualifier === table);
    return own.length > 0 ? own : undefined;
  }

  private item([from, to]: Span): Names {
    const { tokens } = this;
    const name = outputName(tokens, from, to);
    if (tokens.find(['AS ('], from, to) !== undefined || (name === null && isGenerator(tokens.word(from))))
      return undefined;
    return [name];
  }
}
