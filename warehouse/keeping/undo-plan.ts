// Which kept table holds the first copy of each partition that an undo is to put back.
import { contains, overlaps } from '../../model/calendar/ranges';
import type { DateRange } from '../../model/calendar/types';
import type { UndoneTable } from '../../model/record/types';
import type { Partition, TableFacts } from '../../model/tables';
import type { UndoBatch } from '../../model/tasks/undo';
import { spanOfPartition } from '../../planning/partitions/date-values';
import { parsePartitionName } from '../../planning/partitions/partition-names';
import type { Workbench } from '../compaction/workbench';
import { type KeptNotes, scopeTester } from './notes';
import type { Shelf } from './shelves';
import { byPlainLevels, listUnits } from './states';

export type Noted = Shelf & { notes: KeptNotes };

export function noted(shelves: Shelf[]): Noted[] {
  return shelves.flatMap((shelf) => (shelf.manifest?.kept ? { ...shelf, notes: shelf.manifest.kept } : []));
}

/** `shelves` are those of one run and one table, oldest first. */
export async function planUndo(
  bench: Workbench,
  table: TableFacts,
  shelves: Noted[],
  range: DateRange | null,
): Promise<{ batches: UndoBatch[]; left: UndoneTable['left'] }> {
  const plain = byPlainLevels(table);
  const isIn = scopeTester(plain);
  const names = [
    ...shelves.flatMap(({ notes }) => Object.keys({ ...notes.before, ...notes.after })),
    ...(await listUnits(bench, table)).map(({ name }) => name),
  ];
  const batches = new Map<Shelf, UndoBatch>();
  const left: UndoneTable['left'] = [];
  for (const partition of [...new Set(names)].sort().map(parsePartitionName)) {
    const covering = shelves.filter(({ notes }) => isIn(notes.scope, partition));
    const [first] = covering;
    const place = first ? placeIn(range, plain, partition, covering) : 'outside';
    if (place === 'across') left.push({ name: partition.name, reason: 'it also holds dates outside this range' });
    if (!first || place !== 'inside') continue;
    const dates = first.label.dates;
    const batch = batches.get(first) ?? {
      table: table.name,
      from: dates?.from ?? null,
      to: dates?.to ?? null,
      shelves: [],
      partitions: [],
    };
    batch.shelves = [...new Set([...batch.shelves, ...covering.map(({ facts }) => facts.name)])];
    batch.partitions.push(partition.name);
    batches.set(first, batch);
  }
  return { batches: [...batches.values()], left };
}

function placeIn(
  range: DateRange | null,
  table: TableFacts,
  { values }: Partition,
  covering: Noted[],
): 'inside' | 'outside' | 'across' {
  if (!range) return 'inside';
  const key = covering[0]?.notes.scope.dated?.key;
  const span = key && spanOfPartition(table, key, values);
  // Windows that share a scope share its table, whose label has only the first one's dates.
  if (!span) return 'across';
  return contains(range, span) ? 'inside' : overlaps(range, span) ? 'across' : 'outside';
}
