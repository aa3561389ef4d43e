import type { JobOptions } from '../../model/input/job-types';
import type { Column } from '../../model/tables';
import { insertsIn } from '../../script/sql/effect';
import { type Expression, parseExpression, UNREADABLE } from '../../script/sql/expression';
import type { Insert } from '../../script/sql/insert';
import type { Query } from '../../script/sql/query';
import { Tokens } from '../../script/sql/tokens';
import { hasMark } from '../../script/stencil';
import { isTemporal, type KeyColumn, namedColumns, storedValues, unknownKey } from '../partitions/date-key';
import type { Catalog } from './catalog';
import { chooseSpelling, type Filling, fillingOf, numbersWeeks } from './date-flow';
import type { KnownTable } from './evidence';
import { originsOf } from './lineage';
import type { Outline, Statement } from './outline';
import { columnAt } from './pushdown';
import { type Spelling, spellingOfKey } from './spelling';

/** One INSERT clause into a table, with what is known about that table. */
export interface Write {
  at: Statement;
  /** Its position in a multi-insert. */
  clause: number;
  insert: Insert;
  /** Missing where the table's layout or format is not understood. */
  known?: KnownTable;
  /** Partition columns that take their values from the rows. */
  dynamic: KeyColumn[];
  /** What the query must yield, in order. Empty where that is not known. */
  yields: Column[];
  /** For each partition column, and in an append for the ordinary columns that may hold the date. */
  fillings: Filling[];
  spelling?: Spelling;
  /**
   * How rows find their date's partition: the statement names it, each row brings it, or no partition holds a date.
   * It is `open` where one may.
   */
  level: 'literal' | 'dynamic' | 'none' | 'open';
}

export function writesOf(catalog: Catalog, { statements, program }: Outline): Write[] {
  return statements.flatMap((at) =>
    insertsIn(at.effect).flatMap((insert, clause) =>
      insert.toFolder ? [] : [describeWrite(catalog, at, clause, insert, program.window ? program.options : undefined)],
    ),
  );
}

export function literalOf(sql: string): Expression {
  const tokens = new Tokens(sql);
  return parseExpression(tokens, 0, tokens.length);
}

/** The literal partition values that are the same in every window of the statement. */
export function constantsOf({ insert }: Write): Record<string, string> {
  return Object.fromEntries(
    insert.spec.flatMap(({ column, literal }) => (literal && !hasMark(literal.sql) ? [[column, literal.value]] : [])),
  );
}

export function fillsKey({ spelling }: Write, { column }: Filling): boolean {
  return spelling?.key.columns.some(({ name }) => name === column.name) ?? false;
}

/** `options` are those of a step with dates. */
function describeWrite(catalog: Catalog, at: Statement, clause: number, insert: Insert, options?: JobOptions): Write {
  const known = catalog.table(insert.target, at);
  if (!known || ['view', 'other'].includes(known.facts.format))
    return { at, clause, insert, dynamic: [], yields: [], fillings: [], level: 'open' };

  const { columns, partitionColumns } = known.facts;
  const literalIn = (name: string): string | undefined =>
    insert.spec.find(({ column }) => column === name)?.literal?.sql;
  const dynamic = partitionColumns.filter(({ name }) => literalIn(name) === undefined);
  const named =
    insert.byName && !insert.selectNames?.includes(null)
      ? (insert.selectNames as string[] | undefined)
      : insert.columnList;
  const listed = named?.map((name) => columns.find((column) => column.name === name) ?? { name, type: '' });
  const yields = listed ?? (known.unsure ? [] : columns.filter(({ name }) => literalIn(name) === undefined));

  const fill = (column: KeyColumn): Filling => {
    const literal = literalIn(column.name);
    if (literal !== undefined)
      return fillingOf(catalog, at, column, [{ expression: literalOf(literal), conditions: [] }], true);
    // Whatever else has changed, the partition columns come last.
    const among = yields.length > 0 ? yields : dynamic;
    const count = yields.length > 0 ? yields.length : (insert.selectNames?.length ?? 1000);
    const position = among.findIndex(({ name }) => name === column.name);
    const wanted: Expression = insert.byName
      ? { kind: 'column', name: column.name }
      : columnAt(count - among.length + position, count);
    const origins =
      position < 0
        ? [{ expression: UNREADABLE, conditions: [] }]
        : originsOf(catalog, at, at.queries[clause] as Query, wanted);
    return fillingOf(catalog, at, column, origins, false);
  };
  const write: Write = {
    at,
    clause,
    insert,
    known,
    dynamic,
    yields,
    fillings: partitionColumns.map(fill),
    level: 'none',
  };
  if (!options) return write;

  const ordinary = yields.filter((column) => !partitionColumns.some(({ name }) => name === column.name));
  const chosen = insert.overwrite
    ? undefined
    : ordinary.find(({ name }) => namedColumns(options.dateColumn ?? '').includes(name));
  write.spelling = chosen ? undefined : chooseSpelling(known, at, write.fillings, options);
  write.level = levelOf(write, known);
  if (write.spelling || insert.overwrite) return write;

  const ordinaryFillings = (chosen ? [chosen] : ordinary).map(fill);
  const dated = ordinaryFillings.filter(({ flows }) => flows || chosen);
  const spelling = chooseSpelling(
    { ...known, facts: { ...known.facts, partitionColumns: [] }, partitions: [] },
    at,
    dated,
    { dateFormat: options.dateFormat },
  );
  const assumed = chosen ?? dated.find(({ column }) => isTemporal(column.type))?.column;
  write.spelling = spelling ?? (assumed && spellingOfKey(unknownKey(assumed, options)));
  if (write.spelling) write.spelling.ordinary = true;
  write.fillings.push(...ordinaryFillings.filter((filling) => !write.spelling || fillsKey(write, filling)));
  return write;
}

function levelOf(write: Write, { facts, partitions }: KnownTable): Write['level'] {
  const { spelling, fillings } = write;
  const others = fillings.filter((filling) => !filling.literal && !fillsKey(write, filling));
  const isDaily = spelling !== undefined && (spelling.key.grain ?? 'day') === 'day' && !spelling.key.cycle;
  if (!isDaily && others.some((filling) => filling.flows || numbersWeeks(filling))) return 'open';
  if (spelling)
    return fillings.every((filling) => filling.literal || !fillsKey(write, filling)) ? 'literal' : 'dynamic';
  if (fillings.some(({ literal, flows }) => literal && flows)) return 'literal';
  const mayHoldDates = ({ column, origins }: Filling): boolean =>
    !column.transform &&
    !origins.every(({ expression }) => expression.kind === 'value') &&
    storedValues(facts, partitions, column.name).every((value) => /\d\d/.test(value));
  return others.some(mayHoldDates) ? 'open' : 'none';
}
