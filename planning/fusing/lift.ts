// Turns the query of one day into a query of many, equal to it by construction: each row carries the index of its day
// as a last column, and meets only rows of the same day in every join, group, window and set operation.
import { type Dialect, lacks } from '../../model/dialect';
import { outputName } from '../../script/sql/insert';
import { quoteName } from '../../script/sql/quote';
import { Tokens } from '../../script/sql/tokens';
import { type Fill, hasMark } from '../../script/stencil';
import { blockAt, type Cte, type Select, type Source, type Span } from './blocks';
import { Namer, type Names, type Scope } from './column-names';
import { Expressions } from './expressions';
import { COLLECTS, COUNTS } from './functions';
import { refuse } from './unfusable';

export const DAY = 'backfill_day';
const DAYS = 'backfill_days';
const OF_DAYS = `${DAYS}.${DAY}`;
const KEPT_CLAUSES = ['FROM', 'WHERE', 'GROUP BY', 'HAVING'];
const DEEPEST = 50;

export interface Lifting {
  /** One for each day. */
  fills: Fill[];
  dialect: Dialect;
  columnsOf(table: string): string[] | undefined;
  /** Told when the engine will try each row against every day. */
  onLoop(): void;
}

interface Joined {
  sql: string;
  /** The SQL for a joined row's day. */
  day: string;
  dated: Set<Source>;
}

export class Lifter {
  readonly tokens: Tokens;
  private readonly namer: Namer;
  private readonly days: string;
  private depth = 0;

  constructor(
    sql: string,
    private readonly lifting: Lifting,
  ) {
    this.tokens = new Tokens(sql);
    this.namer = new Namer(this.tokens, lifting.columnsOf);
    const indexes = [...lifting.fills.keys()].join(', ');
    this.days =
      // Older Sparks forget the alias of a table whose columns are named.
      lifting.dialect.columnAliases === 'subquery' && !lacks(lifting.dialect, 'columnAliases')
        ? `(VALUES ${indexes}) ${DAYS}(${DAY})`
        : `(SELECT explode(array(${indexes})) AS ${DAY}) ${DAYS}`;
  }

  /** It may say so of a column that is named like a dated relation. That only repeats a query for each day. */
  isDated(scope: Scope, [from, to]: Span = [0, this.tokens.length]): boolean {
    const { tokens } = this;
    for (let at = from; at < to; at++)
      if (hasMark(tokens.text(at, at + 1)) || scope.get(tokens.name(at)?.name ?? '')?.dated) return true;
    return false;
  }

  names(scope: Scope): Names {
    return this.namer.query([0, this.tokens.length], scope);
  }

  /** For a text that is only a WITH clause. */
  withClause(scope: Scope): { sql: string; scope: Scope } {
    const block = this.tokens.length > 0 ? blockAt(this.tokens, [0, this.tokens.length]) : undefined;
    return block?.kind === 'with' ? this.ctes(block.ctes, scope) : { sql: '', scope };
  }

  query(scope: Scope, span: Span = [0, this.tokens.length]): string {
    if (!this.isDated(scope, span))
      return this.everyDay(`(\n${this.tokens.text(...span)}\n) backfill_query`, 'backfill_query');
    if (++this.depth > DEEPEST) refuse('its query is nested too deeply');
    const sql = this.block(scope, span);
    this.depth--;
    return sql;
  }

  private block(scope: Scope, span: Span): string {
    const block = blockAt(this.tokens, span);
    if (block.kind === 'select') return this.select(block, scope);
    if (block.kind === 'bracket') return `(${this.query(scope, block.body)})`;
    if (block.kind === 'with') {
      const own = this.ctes(block.ctes, scope);
      return `${own.sql}\n${this.query(own.scope, block.body)}`;
    }
    // These belong to the whole set operation, and not to its last branch.
    if (this.tokens.find(['LIMIT', 'OFFSET', 'ORDER BY', 'SORT BY'], ...span) !== undefined)
      refuse('it sorts or limits the rows of a day');
    return block.branches
      .map((branch, index) => `${index > 0 ? `${block.operators[index - 1]}\n` : ''}${this.query(scope, branch)}`)
      .join('\n');
  }

  private everyDay(source: string, alias: string): string {
    return `SELECT ${alias}.*, ${OF_DAYS} FROM ${this.days} CROSS JOIN ${source}`;
  }

  private ctes(ctes: Cte[], outer: Scope): { sql: string; scope: Scope } {
    let scope = outer;
    const definitions = ctes.map((cte) => {
      if (hasMark(cte.label)) refuse('the date is part of a name');
      const dated = this.isDated(scope, cte.body);
      const body = dated ? this.query(scope, cte.body) : this.tokens.text(...cte.body);
      scope = this.namer.define(cte, dated, scope);
      return `${cte.label}${columnList(cte.columns, dated)} AS (\n${body}\n)`;
    });
    return { sql: `WITH ${definitions.join(', ')}`, scope };
  }

  private select(select: Select, scope: Scope): string {
    const { tokens } = this;
    const { clauses, items, distinct } = select;
    const [where, groups, having] = KEPT_CLAUSES.slice(1).map((clause) => clauses.get(clause));
    const other = [...clauses.keys()].find((clause) => !KEPT_CLAUSES.includes(clause));
    if (other) refuse(`it has ${other} in a query that depends on the date`);
    if (groups && tokens.find(['WITH', 'GROUPING', 'ALL', '( )'], ...groups) !== undefined)
      refuse('its GROUP BY is not a plain list');

    const expressions = new Expressions(tokens, this.lifting.fills, (span) => this.isDated(scope, span));
    const sources = select.sources.map((source, index) => ({ ...source, alias: source.alias ?? `backfill_${index}` }));
    const { sql, day, dated } = this.joined(sources, select.sources, scope, expressions);
    if (where && day === OF_DAYS && expressions.triesEveryDay(where)) this.lifting.onLoop();
    const rows = `FROM ${sql}${where ? `\nWHERE ${expressions.filter(where, day)}` : ''}`;
    if (!groups && having) refuse('it has HAVING without GROUP BY');
    if (!groups && items.some((item) => expressions.aggregates(item)))
      return this.totals(items, rows, day, expressions);

    const list = items.map((item) => {
      const starred = this.namer.starred(item, sources);
      if (starred && sources.some(({ using }) => using)) refuse('it has both * and USING');
      return starred?.map((source) => this.star(source, dated, scope)).join(', ') ?? expressions.lifted(item, day);
    });
    return [
      `SELECT ${distinct ? 'DISTINCT ' : ''}${list.join(', ')}, ${day} AS ${DAY}`,
      rows,
      ...(groups ? [`GROUP BY ${expressions.lifted(groups, day)}, ${day}`] : []),
      ...(having ? [`HAVING ${expressions.lifted(having, day)}`] : []),
    ].join('\n');
  }

  /** An aggregate without GROUP BY gives its one row on a day without rows too. */
  private totals(items: Span[], rows: string, day: string, expressions: Expressions): string {
    const { tokens } = this;
    const totals: string[] = [];
    const total = (call: Span): string => {
      if (COLLECTS.has(tokens.word(call[0]))) refuse('it collects values without GROUP BY');
      const name = `backfill_total_${totals.length}`;
      totals.push(`${expressions.lifted(call, day)} AS ${name}`);
      return COUNTS.has(tokens.word(call[0])) ? `coalesce(${name}, 0)` : name;
    };
    // `_c0` is what Hive calls a column without a name.
    const list = items.map(
      (item, index) =>
        `${expressions.lifted(item, OF_DAYS, total)}${outputName(tokens, ...item) === null ? ` AS \`_c${index}\`` : ''}`,
    );
    return `SELECT ${list.join(', ')}, ${OF_DAYS}
FROM ${this.days} LEFT JOIN (
SELECT ${totals.join(', ')}, ${day} AS ${DAY}
${rows}
GROUP BY ${day}
) backfill_totals ON backfill_totals.${DAY} = ${OF_DAYS}`;
  }

  private star(source: Source, dated: Set<Source>, scope: Scope): string {
    const alias = quoteName(source.alias as string);
    if (!dated.has(source)) return `${alias}.*`;
    const names = this.namer.source(source, scope);
    if (!names || names.includes(null) || new Set(names).size < names.length)
      refuse('a * stands for columns whose names are not known');
    return names.map((name) => `${alias}.${quoteName(name as string)}`).join(', ');
  }

  /** Whatever stands left of a join has a day: where the first source has none, the days are put before it. */
  private joined(sources: Source[], written: Source[], scope: Scope, expressions: Expressions): Joined {
    const { tokens } = this;
    const joins = sources.map(({ join }) => join);
    if (new Set(sources.map(({ alias }) => alias)).size < sources.length) refuse('two of its sources have one name');
    if (joins.some((join) => join.includes('NATURAL'))) refuse('it has a NATURAL join');
    if (joins.includes(',') && joins.some((join) => /RIGHT|FULL/.test(join))) refuse('it mixes commas and outer joins');

    const joined: Joined = { sql: this.days, day: OF_DAYS, dated: new Set() };
    for (const [index, source] of sources.entries()) {
      const { kind, on, using, body } = source;
      if (kind === 'lateral view') {
        joined.sql += `\n${expressions.lifted(source.whole, joined.day)}`;
        continue;
      }
      const alias = quoteName(source.alias as string);
      if (hasMark(tokens.text(kind === 'query' ? body[1] : body[0], source.whole[1])))
        refuse('the date is part of the name or the arguments of a source');
      const isDated = kind === 'table' ? scope.get(source.table as string)?.dated : this.isDated(scope, body);
      if (isDated && kind === 'other') refuse('a function that makes rows depends on the date');
      const keepsOwnRows = /RIGHT|FULL/.test(source.join);
      let sql = `${tokens.text(...source.whole)}${written[index]?.alias === undefined ? ` ${alias}` : ''}`;
      if (isDated) {
        const own = kind === 'table' ? tokens.text(...body) : `(\n${this.query(scope, [body[0] + 1, body[1] - 1])}\n)`;
        sql = `${own} ${alias}${columnList(source.columns, true)}`;
      } else if (keepsOwnRows) {
        sql = `(${this.everyDay(sql, alias)}) ${alias}`;
      }
      const day = isDated || keepsOwnRows ? `${alias}.${DAY}` : undefined;
      if (day) joined.dated.add(source);
      if (day && index === 0) {
        Object.assign(joined, { sql, day });
        continue;
      }
      if (day && using) refuse('a source that depends on the date is joined by USING');
      const conditions = [
        ...(on ? [expressions.filter(on, joined.day)] : []),
        ...(day ? [`${day} = ${joined.day}`] : []),
      ];
      const isCross = ['', ',', 'CROSS JOIN'].includes(source.join);
      const criteria = using ? tokens.text(...using) : conditions.length > 0 ? `ON ${conditions.join(' AND ')}` : '';
      joined.sql += `\n${isCross ? (criteria ? 'JOIN' : 'CROSS JOIN') : source.join} ${sql} ${criteria}`.trimEnd();
      if (keepsOwnRows) joined.day = `coalesce(${joined.day}, ${day})`;
    }
    return joined;
  }
}

export function columnList(columns: string[] | undefined, dated: boolean): string {
  return columns ? `(${[...columns.map(quoteName), ...(dated ? [DAY] : [])].join(', ')})` : '';
}
