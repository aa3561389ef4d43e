import type { KeptRecord } from '../model/aside';
import { BackfillError } from '../model/errors';
import { type Workbench, workbench } from '../warehouse/compaction/workbench';
import { detectEngine } from '../warehouse/engines/detect';
import { byRun, describeShelves, dropShelves, expiryOf, findShelves } from '../warehouse/keeping/shelves';
import { explainStatements, withSession } from '../warehouse/with-session';
import type { Context } from './context';

export interface KeptInput {
  /** Only what the runs of this id have. */
  id?: string;
  /** Only one of those runs. */
  run?: string;
  /** Only what lies beside this table, which also spares the search of every database. */
  table?: string;
  /** Only what is past its expiry. */
  expired?: boolean;
}

/** What runs have kept or left unpublished. Needs no Temporal. */
export function kept(context: Context, input: KeptInput, drop = false): Promise<KeptRecord[]> {
  if (drop && input.id === undefined && !input.expired)
    throw new BackfillError('invalid-input', 'Name the run whose rows to drop, or pass --expired.');
  return withBench(context, async (bench) => {
    const shelves = [...byRun(await findShelves(bench, input))]
      .filter(([run, own]) => run === (input.run ?? run) && (!input.expired || Date.parse(expiryOf(own)) < Date.now()))
      .flatMap(([, own]) => own);
    const records = await describeShelves(bench, shelves);
    const [needed] = drop ? await dropShelves(bench, shelves) : [];
    if (needed)
      throw new BackfillError(
        'invalid-input',
        `${needed} was not dropped: an interrupted undo has yet to restore from it. Run that undo again first.`,
      );
    return records;
  });
}

async function withBench<Result>(context: Context, use: (bench: Workbench) => Promise<Result>): Promise<Result> {
  const { warehouse } = await context.warehouse();
  return explainStatements(
    'What is kept could not be read',
    withSession(warehouse, {}, async (session) => use(workbench(await detectEngine(session), session))),
  );
}
