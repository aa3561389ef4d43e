import { hourOfDay } from '../model/calendar/hours';
import { eachHour, hasHours } from '../model/calendar/ranges';
import { BackfillError } from '../model/errors';
import { findColumn, listColumns } from './columns';
import { type Conversion, convertColumn } from './conversions';
import type { Syntax, TargetColumn, TargetTable } from './database';
import type { ExportJob } from './export-job';
import type { KeyColumn, StagedColumn } from './export-run';

/** The column of the hour, and one for each name of `--each`. */
export function keyColumnsOf(
  table: TargetTable,
  { window, hourColumn }: Pick<ExportJob, 'window' | 'hourColumn'>,
): KeyColumn[] {
  const keys = Object.entries(window?.each ?? {}).map(([name, value]) => ({
    target: keyColumn(
      table,
      name,
      `Each value of --each ${name} finds its own rows by a text or integer column of that name.`,
    ),
    values: [value],
  }));
  if (!window || !hasHours(window) || hourColumn === undefined) return keys;
  const hours = eachHour(window).flatMap((hour) => [String(hourOfDay(hour)), hour.slice(11)]);
  const target = keyColumn(table, hourColumn, 'Set export.hourColumn to a text or integer column.');
  return [...keys, { target, values: [...new Set(hours)] }];
}

function keyColumn(table: TargetTable, name: string, remedy: string): TargetColumn {
  const column = findColumn(table, name);
  if (column?.kind === 'text' || column?.kind === 'exact') return column;
  const problem = column
    ? `The column ${name} of ${table.name} is ${column.type}`
    : `${table.name} has no column ${name}, only ${listColumns(table)}`;
  throw new BackfillError('invalid-input', `${problem}. ${remedy}`);
}

/** A condition on the target. */
export function ownRowsBy(syntax: Syntax, { target, values }: KeyColumn): string {
  return `${syntax.name(target.name)} IN (${values.map(syntax.literal).join(', ')})`;
}

export function convertKey(syntax: Syntax, { target, values }: KeyColumn, column: StagedColumn): Conversion {
  const { value, checks } = convertColumn(syntax, column);
  const { name } = column;
  // MySQL ignores trailing spaces in the staging table's comparisons, but may not in the target's.
  const isOwn = `${name} IN (${values.map(syntax.literal).join(', ')}) AND ${name} NOT LIKE '% '`;
  const explain = (found: string): string =>
    `The query gave a row whose ${target.name} is ${found}, not ${values.join(' or ')}, so nothing was exported. Filter the query by the window's ${target.name}.`;
  return { value, checks: [{ condition: `(${isOwn}) IS NOT TRUE`, shown: name, explain }, ...checks] };
}
