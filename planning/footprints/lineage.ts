// Where a written column's values come from. This only proposes a date column and its bounds; the guard proves them.

import { insertsIn } from '../../script/sql/effect';
import { argumentsOf, call, columnsOf, type Expression, leavesOf, UNREADABLE } from '../../script/sql/expression';
import type { Query, Select } from '../../script/sql/query';
import { hasMark } from '../../script/stencil';
import type { Catalog } from './catalog';
import { qualifiedName, type Scope, type Statement, type View } from './outline';
import { byName, byPosition, localTo, Pushdown, scopeIn } from './pushdown';

/** One way in which a value comes about: as an expression over one table's columns, whose rows pass the conditions. */
export interface Origin {
  expression: Expression;
  conditions: Expression[];
  table?: string;
  /** An outer join may make it null. */
  optional?: boolean;
}

const LOST: Origin[] = [{ expression: UNREADABLE, conditions: [] }];
const MOST_BLOCKS = 500;

export function isDated(expression: Expression): boolean {
  return leavesOf(expression).some((leaf) => leaf.kind === 'value' && hasMark(leaf.text));
}

/** Its conditions that compare a column of its expression with a date of the window. */
export function datedConditions({ expression, conditions }: Origin): Expression[] {
  const names = columnsOf(expression).map(({ name }) => name);
  return conditions.filter(
    (condition) => isDated(condition) && columnsOf(condition).some(({ name }) => names.includes(name)),
  );
}

/** The window's dates flow into it. */
export function flows(origin: Origin): boolean {
  return isDated(origin.expression) || datedConditions(origin).length > 0;
}

export function originsOf(catalog: Catalog, at: Statement, query: Query, column: Expression): Origin[] {
  return new Tracer(catalog, at).query(query, at.scope, column, []);
}

class Tracer extends Pushdown {
  private blocks = 0;
  /** The index of the statement whose query is being followed. */
  private index = this.at.index;

  query(query: Query, scope: Scope, expression: Expression, conditions: Expression[]): Origin[] {
    if (query.kind === 'opaque' || ++this.blocks > MOST_BLOCKS) return LOST;
    if (query.kind === 'select')
      return argumentsOf('either', this.inside(query, scope, expression)).flatMap((branch) =>
        this.sources(query, scope, branch, conditions),
      );
    const names = this.namesOf(query, scope);
    return query.branches.flatMap((branch, index) => {
      const renamed = (each: Expression): Expression => (index === 0 || !names ? each : byPosition(each, names));
      return this.query(branch, scope, renamed(expression), conditions.map(renamed));
    });
  }

  private sources(select: Select, scope: Scope, expression: Expression, conditions: Expression[]): Origin[] {
    const columns = columnsOf(expression);
    if (columns.length === 0) return [{ expression, conditions: [] }];
    const candidates = select.sources.filter(
      (source) =>
        columnsOf(localTo(select, source, expression)).length === columns.length && !/semi|anti/.test(source.join),
    );
    const having = candidates.filter((source) =>
      columns.every(({ name }) => this.namesIn(source, scope)?.includes(name)),
    );
    const unknown = candidates.filter((source) => candidates.length === 1 || !this.namesIn(source, scope));
    const owners = having.length > 0 ? having.slice(0, 1) : unknown;
    if (owners.length === 0) {
      const parts =
        columns.length > 1 ? columns.flatMap((column) => this.sources(select, scope, column, conditions)) : LOST;
      const literals = leavesOf(expression).filter(({ kind }) => kind === 'value');
      return parts.map((part) => ({ ...part, expression: call('?', part.expression, ...literals) }));
    }

    const bySource = this.conditionsBySource({ ...select, passable: undefined }, scope, conditions);
    return owners.flatMap((source) => {
      const position = select.sources.indexOf(source);
      const { stated = [], implied = [] } = bySource[position] ?? {};
      const [local, own, { from }] = [localTo(select, source, expression), [...stated, ...implied], source];
      let origins: Origin[];
      if ('query' in from) origins = this.query(from.query, scope, local, own);
      else if ('table' in from) origins = this.table(from.table, scope, local, own);
      else origins = [{ expression: call('?', local, from.generated), conditions: own }];
      const optional =
        /left|full/.test(source.join) || select.sources.slice(position + 1).some(({ join }) => /right|full/.test(join));
      return optional ? origins.map((origin) => ({ ...origin, optional })) : origins;
    });
  }

  private table(name: string, scope: Scope, expression: Expression, conditions: Expression[]): Origin[] {
    const through = ({ query, columns }: Pick<View, 'query' | 'columns'>, inner: Scope): Origin[] => {
      const renamed = (each: Expression): Expression => (columns ? byPosition(each, columns) : each);
      return this.query(query, inner, renamed(expression), conditions.map(renamed));
    };
    const own = scope.views.get(name);
    if (own) return through(own, scopeIn(own, name, scope));
    const table = qualifiedName(name, scope.database);
    const [stored] = this.catalog.views(table, this.at) ?? [];
    if (stored) return stored.blind ? LOST : through(stored.view, { database: stored.view.database, views: new Map() });

    const columns = this.columnsOf(table);
    const origin = {
      expression: byName(expression, columns),
      conditions: conditions.map((each) => byName(each, columns)),
      table,
    };
    if (flows(origin)) return [origin];
    // A scratch table holds what the statements before put into it.
    const { index } = this;
    const earlier = this.at.sheet.statements.slice(0, index).flatMap(({ effect, queries, scope: theirs }, position) => {
      this.index = position;
      if (effect.kind === 'create' && effect.table === table && effect.asSelect)
        return through({ query: queries[0] as Query }, theirs);
      return insertsIn(effect).flatMap(({ target, spec, columnList, byName: named }, clause) => {
        const given =
          columnList ?? columns?.filter((column) => !spec.some((entry) => entry.literal && entry.column === column));
        return target === table
          ? through({ query: queries[clause] as Query, columns: named ? undefined : (given as string[]) }, theirs)
          : [];
      });
    });
    this.index = index;
    return earlier.some(flows) ? earlier.map((each) => ({ ...each, optional: true })) : [origin];
  }
}
