import { EXAMPLES, type ExampleRow, type Found, type PartitionDiff } from '../../model/record/diff';
import type { Cell } from '../../model/record/types';
import type { Landing } from '../../planning/aside/landing';
import { levelsIn } from '../../planning/partitions/levels';
import { formatPartitionName } from '../../planning/partitions/partition-names';
import { comparedColumns, isNumeric } from './comparison';

/** Reads the result of `diffSql`. */
export function readDiff(landing: Landing, rows: Cell[][]): Found {
  const { layout } = landing;
  const [levels, columns] = [levelsIn(layout.partitionColumns), comparedColumns(landing)];
  const examples: ExampleRow[] = [];
  const partitions = rows
    .map((row) => ({
      name: formatPartitionName(
        levels,
        row.slice(0, levels.length).map((value) => (value === null ? null : String(value))),
      ),
      cells: row.slice(levels.length),
    }))
    .sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name))
    .map(({ name, cells }): PartitionDiff => {
      const [before = 0, after = 0, added = 0, removed = 0] = cells.slice(0, 4).map(Number);
      const figuresOf = (index: number): Cell[] => cells.slice(6 + 3 * index);
      // Unless the write wipes its scope, a partition for which it has no rows stays as it is.
      const stays = after === 0 && !layout.wipes;
      const totals = Object.fromEntries(
        columns.flatMap((column, index) => {
          const [, old, fresh] = figuresOf(index).map(Number) as [number, number, number];
          return isNumeric(column) && Number.isFinite(old + fresh)
            ? [[column.name, { before: old, after: stays ? old : fresh }]]
            : [];
        }),
      );
      if (stays) return { name, before, after: before, added: 0, removed: 0, columns: [], totals };
      for (const [change, text] of [
        ['removed', cells[5]],
        ['added', cells[4]],
      ] as const) {
        if (typeof text !== 'string' || examples.length >= EXAMPLES) continue;
        const values = text.split(',').map((hex) => (hex === '-' ? null : Buffer.from(hex, 'hex').toString()));
        examples.push({
          change,
          partition: name,
          row: Object.fromEntries(columns.map((column, at) => [column.name, values[at] ?? null])),
        });
      }
      const differing = columns.filter((_, index) => figuresOf(index)[0] === true).map((column) => column.name);
      return { name, before, after, added, removed, columns: differing, totals };
    });
  return { name: layout.table, partitions, examples };
}
