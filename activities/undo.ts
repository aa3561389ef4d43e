import { wholeDays } from '../model/calendar/ranges';
import { asRecord } from '../model/dialect';
import { BackfillError } from '../model/errors';
import { DEFAULTS } from '../model/input/defaults';
import { rangeOf } from '../model/input/job';
import type { UndoInput } from '../model/input/schema';
import type { Claim } from '../model/record/stored';
import type { UndoneTable } from '../model/record/types';
import { isVersioned } from '../model/tables';
import type { CompactionTask } from '../model/tasks/compaction';
import type { UndoBatch } from '../model/tasks/undo';
import { spanning } from '../planning/footprints/region';
import { CommitterChooser } from '../warehouse/commits/chooser';
import { committerForSwap } from '../warehouse/commits/for-compaction';
import { requireTable, workbench } from '../warehouse/compaction/workbench';
import { detectEngine } from '../warehouse/engines/detect';
import { byRun, findShelves } from '../warehouse/keeping/shelves';
import { noted, planUndo } from '../warehouse/keeping/undo-plan';
import { withSession } from '../warehouse/with-session';
import type { Dependencies } from './dependencies';
import { patiently } from './outage';
import { supervised } from './supervised';

export interface UndoPlan {
  warehouse: string;
  tables: { task: CompactionTask; batches: UndoBatch[]; left: UndoneTable['left']; oneAtATime: boolean }[];
}

export function planUndoActivity(dependencies: Dependencies): (input: UndoInput) => Promise<UndoPlan> {
  return (input) =>
    supervised(async (signal) => {
      const { warehouse: name, retries, outageTimeout } = { ...DEFAULTS, ...dependencies.defaults, ...input };
      const { warehouse, identity } = dependencies.warehouse(name);
      const patient = patiently(warehouse, outageTimeout, signal);
      return withSession(patient, {}, async (session) => {
        const bench = workbench(await detectEngine(session), session, signal);
        const { dialect } = bench.engine;
        const runs = byRun((await findShelves(bench, input)).filter(({ kind }) => kind === 'old'));
        const shelves = noted(runs.get(input.run ?? [...runs.keys()].at(-1) ?? '') ?? []);
        if (shelves.length === 0)
          throw new BackfillError(
            'not-found',
            `Nothing is kept for the run "${input.id}"${input.run ? ` ${input.run}` : ''} in ${identity}. Only a run with --keep-old can be undone; "backfill kept" lists those.`,
          );
        const tables: UndoPlan['tables'] = [];
        for (const target of new Set(shelves.map(({ label }) => label.table))) {
          const table = await requireTable(bench, target);
          const own = shelves.filter(({ label }) => label.table === target);
          const dates = own.flatMap(({ notes }) => notes.scope.dated?.ranges ?? []);
          const range = rangeOf(input) ?? (own.every(({ notes }) => notes.scope.dated) ? dates.reduce(spanning) : null);
          const claims: Claim[] = [{ table: target, location: table.location, range: range && wholeDays(range) }];
          const isNative = dialect.nativeWriter && !isVersioned(table);
          const { settings = [] } = isNative
            ? await committerForSwap(new CommitterChooser(patient, session, true), table, {})
            : {};
          const options = { warehouse: name, retries, outageTimeout };
          tables.push({
            task: {
              table: target,
              dialect,
              options,
              settings: asRecord([...dialect.settings, ...settings]),
              targetFileSize: 0,
              claims,
            },
            ...(await planUndo(bench, table, own, rangeOf(input))),
            // Spark empties a partition in the table's shared work folder, and Delta's commits would conflict.
            oneAtATime: !dialect.privateDynamicStaging || isVersioned(table) || (isNative && table.external),
          });
        }
        return { warehouse: identity, tables };
      });
    });
}
