import type { Cell } from '../../model/record/types';
import type { Column } from '../../model/tables';
import { StatementError } from '../session';
import type { ColumnDescription, RowSet, WireValue } from './messages';

/** By TTypeId. The protocol does not say what an array, map or struct holds. */
const TYPE_NAMES = [
  'boolean',
  'tinyint',
  'smallint',
  'int',
  'bigint',
  'float',
  'double',
  'string',
  'timestamp',
  'binary',
  'array',
  'map',
  'struct',
  'uniontype',
  'user_defined',
  'decimal',
  'void',
  'date',
  'varchar',
  'char',
  'interval_year_month',
  'interval_day_time',
  'timestamp with local time zone',
];

export function decodeColumn({ columnName, typeDesc }: ColumnDescription): Column {
  const entry = typeDesc.types[0]?.primitiveEntry;
  const type = TYPE_NAMES[entry?.type ?? -1] ?? 'string';
  const sizes = ['precision', 'scale', 'characterMaximumLength']
    .map((name) => entry?.typeQualifiers?.qualifiers[name]?.i32Value)
    .filter((size) => typeof size === 'number');
  return { name: columnName, type: sizes.length > 0 ? `${type}(${sizes.join(',')})` : type };
}

export function decodeRows(rowSet: RowSet | null): Cell[][] {
  if (rowSet?.binaryColumns?.length) {
    const message = 'The server packs its results. Set hive.server2.thrift.resultset.serialize.in.tasks=false.';
    throw new StatementError(message, 'permanent', { beforeCommit: false });
  }
  const columns = (rowSet?.columns ?? []).map((union) => Object.values(union).find((column) => column !== null));
  return Array.from({ length: columns[0]?.values.length ?? 0 }, (_, row) =>
    columns.map((column) => (column === undefined || isNull(column.nulls, row) ? null : toCell(column.values[row]))),
  );
}

/** The bitmap ends after its last set bit. */
function isNull(bitmap: Buffer, row: number): boolean {
  return ((bitmap[row >> 3] ?? 0) & (1 << (row & 7))) !== 0;
}

/** Whatever JSON could not carry exactly becomes text. */
function toCell(value: WireValue | undefined): Cell {
  switch (typeof value) {
    case 'bigint':
      return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    case 'number':
      return Number.isFinite(value) ? value : String(value);
    case 'object':
      return value.toString('base64');
    default:
      return value ?? null;
  }
}
