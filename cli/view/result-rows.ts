import type { Cell, QueryResult } from '../../model/record/types';
import { plural, table } from './typesetting';

export function formatCell(cell: Cell): string {
  return cell === null ? 'NULL' : String(cell);
}

export function describeRowCount(result: QueryResult): string {
  const rows = plural(result.rows.length, 'row');
  return result.cut ? `first ${rows}; the query has more` : rows;
}

/** Every row and every value in full, with the count below. */
export function describeRows(result: QueryResult): string {
  const count = `(${describeRowCount(result)})`;
  if (result.columns.length === 0) return count;
  const cells = result.rows.map((row) => row.map(formatCell));
  return `${table(result.columns, cells)}\n${count}`;
}
