import type { Workbench } from '../compaction/workbench';
import type { Survey } from '../inspect/survey';
import { rowsIn } from './notes';
import { byRun, dropShelves, expiryOf, findShelves } from './shelves';
import { noted } from './undo-plan';

/**
 * Adds the rows that the run's own notes have counted, and drops what other runs kept of its tables and has expired.
 * Once every window is done, so go the stages and half-made copies of groups that were split after a fault.
 */
export async function withKept(bench: Workbench, id: string, isComplete: boolean, survey: Survey): Promise<Survey> {
  for (const table of survey.tables) {
    const runs = [...byRun(await findShelves(bench, { table: table.name })).values()];
    const own = runs.findLast(([first]) => first?.label.id === id) ?? [];
    const expired = runs.filter((run) => run !== own && Date.parse(expiryOf(run)) < Date.now());
    const abandoned = isComplete ? own.filter(({ manifest }) => !manifest) : [];
    await dropShelves(bench, [...expired.flat(), ...abandoned]);

    const shelves = noted(own);
    if (shelves.length === 0) continue;
    survey.keptUntil = expiryOf(own);
    const rows = new Map<string, { before: number; after: number }>();
    for (const { before, after = before } of shelves.map(({ notes }) => notes)) {
      for (const name of Object.keys({ ...before, ...after }))
        rows.set(name, { before: rows.get(name)?.before ?? rowsIn(before[name]), after: rowsIn(after[name]) });
    }
    for (const partition of table.partitions) partition.rows = rows.get(partition.name);
  }
  return survey;
}
