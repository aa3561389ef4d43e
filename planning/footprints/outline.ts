import type { DateRange } from '../../model/calendar/types';
import type { Program, Rendered } from '../../script/program';
import { type Definition, definedBy, type Effect, effectOf, tablesChangedBy } from '../../script/sql/effect';
import { parseQuery, type Query } from '../../script/sql/query';
import { Tokens } from '../../script/sql/tokens';
import { type Fill, hasMark, type Stencil, stencilsOf } from '../../script/stencil';

/** Made-up windows show how SQL spells and shifts its dates. They never decide an order: only real windows do. */
export const PROBE_WINDOW: DateRange = { from: '2021-03-04', to: '2021-03-17' };
export const PROBE_DAYS = ['2021-03-04', '2022-11-21', '2023-08-26'];

export interface View {
  query: Query;
  columns?: string[];
  /** In which its own table names are looked up. */
  database: string;
  /** Its text holds a date of the window. */
  dated: boolean;
  /** The session's earlier view of the same name. */
  replaced?: View;
}

/** What a statement's table names mean. */
export interface Scope {
  database: string;
  views: ReadonlyMap<string, View>;
}

/** One statement of a sheet. Its text, names and literals hold marks for the window's dates. */
export interface Statement extends Rendered {
  index: number;
  place: string;
  /** With qualified names. */
  effect: Effect;
  /** One for each INSERT clause; else one. */
  queries: Query[];
  scope: Scope;
  sheet: Sheet;
}

/** The statements of those windows of a step whose SQL differs only in digits. Most steps have one sheet. */
export interface Sheet extends Pick<Stencil, 'fills' | 'output'> {
  step: string;
  statements: Statement[];
  /** All of its step's, by position. */
  windows: (DateRange | null)[];
  /** For each of PROBE_DAYS that has this sheet's SQL. */
  days: { day: string; fill: Fill }[];
  /** For PROBE_WINDOW. */
  probe?: Fill;
}

/** What a step's SQL says it does. */
export interface Outline {
  name: string;
  program: Program;
  /** One null for a step without dates. */
  windows: (DateRange | null)[];
  sheets: Sheet[];
  /** Of all its sheets. */
  statements: Statement[];
}

export function outlineStep(program: Program, windows: (DateRange | null)[], database: string): Outline {
  const probes = [PROBE_WINDOW, ...PROBE_DAYS.map((day) => ({ from: day, to: day }))];
  // A step that has no window left to fill still takes its place in the graph.
  const stencils = stencilsOf(program, windows.length > 0 ? windows : [PROBE_WINDOW], probes);
  const sheets = stencils.map(({ statements, output, fills, probes: [probe, ...days] }) => {
    const sheet: Sheet = {
      step: program.step.name,
      statements: [],
      windows,
      output,
      fills: windows.length > 0 ? fills : new Map(),
      probe,
      days: days.flatMap((fill, index) => (fill ? { day: PROBE_DAYS[index] as string, fill } : [])),
    };
    sheet.statements = readStatements(statements, sheet, database);
    return sheet;
  });
  return { name: program.step.name, program, windows, sheets, statements: sheets.flatMap((sheet) => sheet.statements) };
}

/** For the first window that has the statement. */
export function firstFill({ sheet }: Statement): Fill {
  return sheet.fills.values().next().value ?? sheet.probe ?? ((text) => text);
}

function readStatements(statements: Rendered[], sheet: Sheet, database: string): Statement[] {
  const read = statements.map(({ sql }) => new Tokens(sql)).map((tokens) => ({ tokens, plain: effectOf(tokens) }));
  const sessionNames = new Set(read.map(({ plain }) => definedBy(plain)?.name));
  let next: Scope = { database, views: new Map() };

  return statements.map((statement, index) => {
    const { tokens, plain } = read[index] as (typeof read)[number];
    const scope = statement.freshSession ? { database, views: new Map<string, View>() } : next;
    const queries = queriesOf(plain, tokens);
    const changed = plain.kind === 'create' ? [] : tablesChangedBy(plain);
    const isOwn = (name: string): boolean =>
      scope.views.has(name) || (plain.kind === 'clear' && sessionNames.has(name));
    const staysInSession = changed.length > 0 && changed.every(isOwn);

    next = plain.kind === 'use' ? { ...scope, database: plain.database } : scope;
    const defined = definedBy(plain);
    if (defined) next = withView(scope, defined.name, viewOf(defined, scope.database));
    if (staysInSession && plain.kind === 'insert')
      plain.inserts.forEach(({ target }, clause) => {
        const { query, ...view } = next.views.get(target) as View;
        const branches = [queries[clause] as Query, ...(query.kind === 'set' ? query.branches : [query])];
        next = withView(next, target, { ...view, query: { kind: 'set', branches }, dated: true });
      });
    if (staysInSession && plain.kind === 'clear' && plain.how === 'drop')
      next = { ...scope, views: new Map([...scope.views].filter(([name]) => name !== plain.table)) };

    const effect: Effect = staysInSession ? { kind: 'harmless' } : qualified(plain, scope);
    return { ...statement, index, place: `${statement.file}:${statement.line}`, effect, queries, scope, sheet };
  });
}

function queriesOf(effect: Effect, tokens: Tokens): Query[] {
  const parse = (sql: string): Query => parseQuery(new Tokens(sql));
  if (effect.kind === 'insert') return effect.inserts.map(({ withClause, query }) => parse(`${withClause}\n${query}`));
  if (effect.kind === 'set' || /^(SHOW|EXPLAIN|DESC|DESCRIBE|ADD)$/.test(tokens.word(0))) return [];
  const query = effect.kind === 'create' ? effect.query : definedBy(effect)?.query;
  return [query === undefined ? parseQuery(tokens) : parse(query)];
}

export function viewOf({ query, columns, folder }: Omit<Definition, 'name'>, database: string): View {
  const files: Query = folder
    ? { kind: 'opaque', tables: [`files.${folder}`], nested: [] }
    : { kind: 'set', branches: [] };
  const dated = hasMark(query ?? folder ?? '');
  return { query: query === undefined ? files : parseQuery(new Tokens(query)), columns, database, dated };
}

function withView(scope: Scope, name: string, view: View): Scope {
  return { ...scope, views: new Map(scope.views).set(name, { ...view, replaced: scope.views.get(name) }) };
}

/** The folder in a name such as parquet.`/data/t`. */
export function folderIn(name: string): string | undefined {
  return /^\w+\.((?:\w+:)?\/.*)$/s.exec(name)?.[1] ?? /^files\.(.*)$/s.exec(name)?.[1];
}

/** After `USE lake.dw`, `sales` and `dw.sales` both mean `lake.dw.sales`. The default catalog goes unnamed. */
export function qualifiedName(name: string, database: string): string {
  const parts = name.split('.');
  if (folderIn(name)) return name;
  const missing =
    parts.length > 2 || parts[0] === 'global_temp'
      ? []
      : database.split('.').slice(0, parts.length === 2 ? -1 : undefined);
  return [...missing, ...parts].join('.').replace(/^(spark_catalog|hive)\.(?=.*\.)/, '');
}

function qualified(effect: Effect, { database, views }: Scope): Effect {
  const qualify = (name: string): string => qualifiedName(name, database);
  if (effect.kind === 'insert') {
    const inserts = effect.inserts.map((insert) =>
      insert.toFolder ? insert : { ...insert, target: qualify(insert.target) },
    );
    return { ...effect, inserts };
  }
  if (effect.kind === 'create')
    return { ...effect, table: qualify(effect.table), like: effect.like && qualify(effect.like) };
  if (effect.kind === 'harmless' && effect.names && !views.has(effect.names.table))
    return { ...effect, names: { ...effect.names, table: qualify(effect.names.table) } };
  return 'table' in effect ? { ...effect, table: qualify(effect.table) } : effect;
}

/** Its rows end up in a table, a folder, an export or a later statement. A check or a plain query only looks on. */
export function feedsOutput({ effect, role }: Statement): boolean {
  return role === 'script' ? effect.kind !== 'query' && effect.kind !== 'metadata' : role !== 'check';
}
