import type { Column, TableFacts } from '../../model/tables';
import { columnsAt, definitionOf, locationOf, propertiesOf } from './create-table';
import { call, type Expression, parseExpression } from './expression';
import { type Insert, insertsOf } from './insert';
import { lastPart, type Tokens } from './tokens';

/** What a statement does, as far as its words tell. Names are as written, in lower case. */
export type Effect =
  | { kind: 'set'; key: string; value: string }
  | { kind: 'use'; database: string }
  /** Changes only its own session, cheaply enough to be replayed for inspection. */
  | { kind: 'session'; view?: Definition; resets?: boolean }
  | { kind: 'query' }
  /** Changes no table, and can be repeated. It may define a name, or alter what later statements compile against. */
  | {
      kind: 'harmless';
      defines?: Definition;
      /** A database or a function, which outlives the session. */
      creates?: string;
      altersCatalog?: boolean;
      /** A table that must exist, and whether its rows are read. */
      names?: { table: string; reads?: boolean };
    }
  /** Changes what the catalog says of a table, or of the partitions in `where`. */
  | {
      kind: 'metadata';
      table: string;
      part: 'partitions' | 'statistics' | 'properties' | 'schema';
      where?: Expression;
      folders?: string[];
      /** For a change of the schema that only adds columns. */
      added?: Column[];
    }
  | { kind: 'insert'; inserts: Insert[] }
  | {
      kind: 'create';
      table: string;
      view: boolean;
      ifNotExists: boolean;
      replace: boolean;
      asSelect: boolean;
      /** What follows AS. */
      query?: string;
      /** A view's own names for its columns. */
      columns?: string[];
      like?: string;
      location?: string;
      definition?: Omit<TableFacts, 'name'>;
    }
  | { kind: 'clear'; table: string; how: 'drop' | 'truncate' | 'delete'; where?: Expression }
  /** `assigns` names the columns that an UPDATE sets, and `folder` what a LOAD DATA moves. */
  | { kind: 'modify'; table: string; where?: Expression; assigns?: string[]; folder?: string }
  | { kind: 'unknown' };

/** A name that lasts as long as the session, for a query, for the files of a folder, or for an empty table. */
export interface Definition {
  name: string;
  query?: string;
  columns?: string[];
  folder?: string;
}

const UNKNOWN: Effect = { kind: 'unknown' };
const HARMLESS = new Set('EXPLAIN UNCACHE CLEAR LIST RELOAD'.split(' '));
const QUERIES = new Set(['SELECT', 'WITH', 'FROM', 'VALUES', 'TABLE', '(', 'INSERT']);

export function effectOf(tokens: Tokens): Effect {
  const first = tokens.word(0);
  if (tokens.length === 0 || HARMLESS.has(first)) return { kind: 'harmless' };
  if (QUERIES.has(first)) {
    if (tokens.find(['MERGE INTO', 'DELETE FROM', 'UPDATE']) !== undefined) return UNKNOWN;
    const inserts = insertsOf(tokens);
    if (!inserts) return UNKNOWN;
    return inserts.length > 0 ? { kind: 'insert', inserts } : { kind: 'query' };
  }
  return READERS[first]?.(tokens) ?? UNKNOWN;
}

const READERS: Record<string, (tokens: Tokens) => Effect | undefined> = {
  SET: (tokens) => {
    if (['VAR', 'VARIABLE'].includes(tokens.word(1))) return { kind: 'harmless', altersCatalog: true };
    const [, key, value = ''] = /^set\s+`?([^\s=`]+)`?\s*=(.*)$/is.exec(tokens.text(0)) ?? [];
    return key
      ? { kind: 'set', key: key.replace(/^(hiveconf|spark|sparkconf):/, ''), value: value.trim() }
      : { kind: 'session' };
  },
  RESET: () => ({ kind: 'session', resets: true }),
  ADD: () => ({ kind: 'session' }),
  DECLARE: () => ({ kind: 'harmless', altersCatalog: true }),
  USE: (tokens) =>
    named(tokens, tokens.name(1)?.end === tokens.length ? 1 : 2, (database) => ({ kind: 'use', database })),
  CACHE: (tokens) =>
    named(tokens, tokens.skip(1, 'LAZY', 'TABLE'), (name, end) => {
      const query = queryAfter(tokens, end);
      return query
        ? { kind: 'harmless', defines: { name, query } }
        : { kind: 'harmless', names: { table: name, reads: true } };
    }),
  SHOW: (tokens) => naming(tokens, tokens.find(['PARTITIONS', 'TBLPROPERTIES', 'TABLE'], 1, 3)),
  DESCRIBE: readLookup,
  DESC: readLookup,
  REFRESH: readLookup,
  COMMENT: (tokens) =>
    tokens.word(2) === 'TABLE'
      ? named(tokens, 3, (table) => ({ kind: 'metadata', table, part: 'properties' }))
      : { kind: 'harmless' },
  ANALYZE: (tokens) =>
    tokens.word(1) === 'TABLE'
      ? named(tokens, 2, (table, end) => ({ kind: 'metadata', table, part: 'statistics', where: specsOf(tokens, end) }))
      : undefined,
  MSCK: readRepair,
  REPAIR: readRepair,
  CREATE: readCreate,
  DROP: (tokens) => {
    if (['TEMPORARY', 'FUNCTION'].includes(tokens.word(1))) return { kind: 'harmless' };
    if (!['TABLE', 'VIEW'].includes(tokens.word(1))) return undefined;
    return named(tokens, tokens.skip(2, 'IF EXISTS'), (table) => ({ kind: 'clear', table, how: 'drop' }));
  },
  TRUNCATE: (tokens) =>
    named(tokens, tokens.skip(1, 'TABLE'), (table, end) => ({
      kind: 'clear',
      table,
      how: 'truncate',
      where: specsOf(tokens, end),
    })),
  DELETE: (tokens) =>
    tokens.word(1) === 'FROM'
      ? named(tokens, 2, (table, end) => ({ kind: 'clear', table, how: 'delete', where: whereOf(tokens, end) }))
      : undefined,
  UPDATE: (tokens) =>
    named(tokens, 1, (table, end) => {
      const assignments = tokens.split(
        (tokens.find(['SET'], end) ?? end) + 1,
        tokens.find(['WHERE'], end) ?? tokens.length,
      );
      const assigns = assignments.map(([at]) => lastPart(tokens.name(at)?.name ?? ''));
      return { kind: 'modify', table, where: whereOf(tokens, end), assigns };
    }),
  MERGE: (tokens) => named(tokens, (tokens.find(['INTO']) ?? 0) + 1, (table) => ({ kind: 'modify', table })),
  LOAD: (tokens) =>
    named(tokens, (tokens.find(['INTO TABLE']) ?? tokens.length) + 2, (table, end) => ({
      kind: 'modify',
      table,
      where: specsOf(tokens, end),
      folder: tokens.literal(tokens.after(2, 'INPATH') ?? -1),
    })),
  ALTER: (tokens) =>
    tokens.word(1) === 'TABLE' ? named(tokens, 2, (table, end) => readAlter(tokens, table, end)) : undefined,
};

function readLookup(tokens: Tokens): Effect {
  return naming(tokens, tokens.skip(1, 'TABLE', 'EXTENDED', 'FORMATTED') - 1);
}

function naming(tokens: Tokens, keyword: number | undefined): Effect {
  const table = keyword === undefined ? undefined : tokens.name(keyword + 1)?.name;
  return { kind: 'harmless', names: table === undefined ? undefined : { table } };
}

function readRepair(tokens: Tokens): Effect | undefined {
  return named(tokens, tokens.skip(1, 'REPAIR', 'TABLE'), (table) => ({ kind: 'metadata', table, part: 'partitions' }));
}

function whereOf(tokens: Tokens, from: number): Expression | undefined {
  const at = tokens.find(['WHERE'], from);
  return at === undefined ? undefined : parseExpression(tokens, at + 1, tokens.length);
}

/** The statement's PARTITION clauses as one condition. */
function specsOf(tokens: Tokens, from: number): Expression | undefined {
  const specs: Expression[] = [];
  for (let at = tokens.find(['PARTITION ('], from); at !== undefined; at = tokens.find(['PARTITION ('], at + 1))
    specs.push(call('and', ...tokens.items(at + 1).map((item) => parseExpression(tokens, ...item))));
  return specs.length > 0 ? call('or', ...specs) : undefined;
}

function queryAfter(tokens: Tokens, from: number): string | undefined {
  const at = tokens.find(['SELECT', 'AS SELECT', 'AS WITH', 'AS (', 'AS VALUES', 'AS FROM', 'AS TABLE'], from);
  return at === undefined ? undefined : tokens.text(tokens.skip(at, 'AS'));
}

function named(
  tokens: Tokens,
  index: number,
  read: (name: string, end: number) => Effect | undefined,
): Effect | undefined {
  const found = tokens.name(index);
  return found && tokens.word(index) !== 'IDENTIFIER' ? read(found.name, found.end) : undefined;
}

function readCreate(tokens: Tokens): Effect | undefined {
  const modifiers = tokens.skip(1, 'OR REPLACE');
  const global = tokens.word(modifiers) === 'GLOBAL';
  const kindAt = tokens.skip(modifiers, 'GLOBAL', 'TEMPORARY', 'TEMP', 'EXTERNAL', 'TRANSACTIONAL');
  const temporary = !global && ['TEMPORARY', 'TEMP'].includes(tokens.word(modifiers));
  const object = tokens.word(kindAt);
  const nameAt = tokens.skip(kindAt + 1, 'IF NOT EXISTS');

  if (['DATABASE', 'SCHEMA', 'NAMESPACE'].includes(object))
    return named(tokens, nameAt, (creates) => ({ kind: 'harmless', creates }));
  if (object === 'FUNCTION' || object === 'MACRO') {
    if (temporary) return { kind: 'session' };
    return named(tokens, nameAt, (creates) => ({ kind: 'harmless', creates, altersCatalog: true }));
  }
  if (object !== 'TABLE' && object !== 'VIEW') return undefined;
  return named(tokens, nameAt, (name, end) => {
    const query = queryAfter(tokens, end);
    const columns = tokens.word(end) === '(' ? columnsAt(tokens, end).map((column) => column.name) : undefined;
    if (temporary) {
      const defined = { name, query, columns, folder: locationOf(tokens, end) ?? propertiesOf(tokens, end).path };
      return object === 'VIEW' ? { kind: 'session', view: defined } : { kind: 'harmless', defines: defined };
    }
    const model = tokens.word(end) === 'LIKE' ? tokens.name(end + 1) : undefined;
    return {
      kind: 'create',
      table: global ? `global_temp.${name}` : name,
      view: object === 'VIEW',
      ifNotExists: nameAt > kindAt + 1,
      replace: modifiers > 1,
      asSelect: query !== undefined,
      query,
      columns,
      like: model?.end === tokens.length ? model.name : undefined,
      location: locationOf(tokens, end) ?? propertiesOf(tokens, end).path,
      definition: object === 'TABLE' ? definitionOf(tokens, end, query !== undefined) : undefined,
    };
  });
}

function readAlter(tokens: Tokens, table: string, at: number): Effect | undefined {
  const is = (...phrases: string[]): boolean => phrases.some((phrase) => tokens.after(at, phrase) !== undefined);
  const where = specsOf(tokens, at);
  if (is('DROP PARTITION', 'DROP IF EXISTS PARTITION')) return { kind: 'clear', table, how: 'drop', where };
  if (is('ADD PARTITION', 'ADD IF NOT EXISTS PARTITION', 'RECOVER PARTITIONS')) {
    const folders = tokens.list.flatMap(
      (_, index) => (tokens.word(index) === 'LOCATION' && tokens.literal(index + 1)) || [],
    );
    return { kind: 'metadata', table, part: 'partitions', where, folders };
  }
  if (is('SET TBLPROPERTIES', 'UNSET TBLPROPERTIES')) return { kind: 'metadata', table, part: 'properties' };
  if (
    !is(
      'ADD COLUMNS',
      'ADD COLUMN',
      'CHANGE',
      'ALTER COLUMN',
      'RENAME COLUMN',
      'DROP COLUMN',
      'DROP COLUMNS',
      'REPLACE COLUMNS',
    )
  )
    return undefined;
  const appends =
    is('ADD COLUMNS (', 'ADD COLUMN (') &&
    tokens.find(['FIRST', 'AFTER', '.'], at + 3, tokens.next(at + 2)) === undefined;
  return { kind: 'metadata', table, part: 'schema', added: appends ? columnsAt(tokens, at + 2) : undefined };
}

export function insertsIn(effect: Effect | undefined): Insert[] {
  return effect?.kind === 'insert' ? effect.inserts : [];
}

/** The tables that a statement creates, clears or changes. */
export function tablesChangedBy(effect: Effect): string[] {
  if (effect.kind === 'insert') return effect.inserts.filter(({ toFolder }) => !toFolder).map(({ target }) => target);
  return 'table' in effect ? [effect.table] : [];
}

/** What a statement defines for the rest of its session. */
export function definedBy(effect: Effect): Definition | undefined {
  if (effect.kind === 'session') return effect.view;
  return effect.kind === 'harmless' ? effect.defines : undefined;
}

/** It changes rows or a schema, so that sending it again may not be harmless. */
export function isWrite(effect: Effect): boolean {
  if (effect.kind === 'metadata') return effect.part === 'schema';
  return !['set', 'use', 'session', 'query', 'harmless'].includes(effect.kind);
}
