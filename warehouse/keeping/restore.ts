// Puts back one batch of partitions. It can be repeated at any point: what has its old rows again is left as it is.
import { BackfillError } from '../../model/errors';
import type { UndoneTable } from '../../model/record/types';
import { isVersioned, type Partition, type TableFacts } from '../../model/tables';
import type { UndoBatch } from '../../model/tasks/undo';
import { sideFormat } from '../../planning/aside/staging';
import { parsePartitionName } from '../../planning/partitions/partition-names';
import { quoteName, quoteTable } from '../../script/sql/quote';
import { dropStaging, findLeftovers } from '../compaction/leftovers';
import { addPartitions } from '../compaction/raw-table';
import { createMarker, hasChanged, type Manifest, overwriteSql, stagingName } from '../compaction/staging-table';
import { swapBatch } from '../compaction/swap';
import { verifyBatch } from '../compaction/verify';
import { preparedWorkbench, requireTable, type Workbench } from '../compaction/workbench';
import { emptyPartitions } from '../emptying';
import type { Engine } from '../engines/engine';
import { partitionSpec } from '../engines/formats/metastore';
import { type Session, StatementError } from '../session';
import { NO_ROWS, type States, scopeTester } from './notes';
import { readShelf } from './shelves';
import { byPlainLevels, listUnits, readStates, unitFilter } from './states';
import { type Noted, noted } from './undo-plan';

const WRITTEN_SINCE = 'somebody has written it since the run';

export async function restoreBatch(
  engine: Engine,
  session: Session,
  batch: UndoBatch & { force?: boolean },
  signal: AbortSignal,
): Promise<UndoneTable> {
  const bench = await preparedWorkbench(engine, session, signal);
  const table = await requireTable(bench, batch.table);
  const shelves: Noted[] = [];
  for (const name of batch.shelves) shelves.push(...noted([(await readShelf(bench, name)) ?? gone(name)]));
  const [first] = shelves as [Noted];
  const manifest = first.manifest as Manifest;
  const result: UndoneTable = { name: table.name, restored: 0, removed: 0, left: [] };
  const restorer = { bench, session, table, first, result };
  for (const { staging, source } of isVersioned(table) ? [] : await findLeftovers(engine, session, table.name, signal))
    if (source === first.facts.name) await finishSwap(restorer, staging);

  const registered = new Set((await listUnits(bench, table)).map(({ name }) => name));
  const units = batch.partitions
    .map(parsePartitionName)
    .filter(({ name }) => !result.left.some((left) => left.name === name));
  const present = units.filter(({ name }) => registered.has(name));
  // Listed before they are read, so that the swap notices a write in between.
  const listings = new Map(
    isVersioned(table)
      ? []
      : (await engine.countFiles(bench.session, table, present)).map(({ name, listing }) => [name, listing]),
  );
  const now = await readStates(bench, table, present);
  const isIn = scopeTester(byPlainLevels(table));

  const due: Partition[] = [];
  for (const unit of units) {
    const { name } = unit;
    const [old, current] = [first.notes.before[name], now[name]];
    const covering = shelves.filter(({ notes }) => isIn(notes.scope, unit));
    const doubt = whyNotOurs(name, current ?? NO_ROWS, covering);
    const copy = manifest.partitions.find((partition) => partition.name === name);
    // The same rows in other files may have lost what the table does not show.
    const isRewritten = !doubt && copy !== undefined && table.format !== 'acid' && copy.listing !== listings.get(name);
    const wasChanged = covering.some(({ notes }) => notes.after && notes.after[name] !== old);
    if (old === current && !isRewritten) {
      if (wasChanged) result[old === undefined ? 'removed' : 'restored']++;
    } else if (old !== undefined && old !== NO_ROWS && hasChanged(table, manifest)) {
      result.left.push({ name, reason: "the table's columns or location have changed since it was kept" });
    } else if (doubt && !batch.force && !(current === NO_ROWS && old === undefined)) {
      result.left.push({ name, reason: doubt });
    } else {
      due.push(unit);
      result[old === undefined ? 'removed' : 'restored']++;
    }
  }
  if (due.length > 0)
    await (isVersioned(table) ? restoreVersion(restorer, due) : restoreFiles(restorer, due, listings, now));
  return result;
}

function gone(name: string): never {
  throw new BackfillError('not-found', `${name}, which held old rows, has been dropped meanwhile.`);
}

/** `covering` are the shelves whose windows may have written the partition, oldest first. */
function whyNotOurs(name: string, current: string, covering: Noted[]): string | undefined {
  const seen = new Set<string>();
  let isOpen = false;
  for (const { notes } of covering) {
    const before = notes.before[name] ?? NO_ROWS;
    if (notes.foreign?.includes(name) || (seen.size > 0 && !isOpen && !seen.has(before)))
      return 'somebody wrote it while the run was under way';
    seen.add(before).add(notes.after ? (notes.after[name] ?? NO_ROWS) : before);
    isOpen = !notes.after;
  }
  const last = covering.reduce((a, b) =>
    (a.notes.notedAt ?? a.label.madeAt) > (b.notes.notedAt ?? b.label.madeAt) ? a : b,
  ).notes;
  if (!last.after) return 'the run was stopped while it wrote there, so it is not known whose its rows are';
  return (last.after[name] ?? NO_ROWS) === current ? undefined : WRITTEN_SINCE;
}

interface Restorer {
  bench: Workbench;
  /** An abort must not reach a write. */
  session: Session;
  table: TableFacts;
  first: Noted;
  result: UndoneTable;
}

/** One commit replaces just these partitions, and removes those that the old version lacks. */
async function restoreVersion({ session, table, first }: Restorer, units: Partition[]): Promise<void> {
  const [name, filter] = [quoteTable(table.name), unitFilter(table, units)];
  const { version } = first.notes;
  await session.query(
    version && units.some((unit) => (first.notes.before[unit.name] ?? NO_ROWS) !== NO_ROWS)
      ? `INSERT INTO ${name} REPLACE WHERE ${filter} SELECT * FROM ${name} VERSION AS OF ${version} WHERE ${filter}`
      : `DELETE FROM ${name} WHERE ${filter}`,
  );
}

async function restoreFiles(
  restorer: Restorer,
  units: Partition[],
  listings: Map<string, string>,
  now: States,
): Promise<void> {
  const { bench, session, table, first } = restorer;
  const manifest = first.manifest as Manifest;
  const { before } = first.notes;
  const copied = manifest.partitions.filter(({ name }) => units.some((unit) => unit.name === name));
  const added = units.filter(({ name }) => before[name] === undefined && name !== '');
  // Dropping a partition of an external table would leave its files for the next write to find.
  const keepsFiles = table.external && table.properties['external.table.purge']?.toLowerCase() !== 'true';
  const emptied = units.filter(
    (unit) => !copied.some(({ name }) => name === unit.name) && (keepsFiles || !added.includes(unit)),
  );
  await emptyPartitions(bench.engine, session, table, emptied);
  if (added.length > 0) {
    const specs = added.map((unit) => `PARTITION (${partitionSpec(table, unit)})`);
    await session.query(`ALTER TABLE ${quoteTable(table.name)} DROP IF EXISTS ${specs.join(', ')}`);
  }
  if (copied.length === 0) return;

  if (table.format === 'acid') {
    const columns = table.columns.map(({ name }) => quoteName(name)).join(', ');
    const rows = `SELECT ${columns} FROM ${quoteTable(first.facts.name)} WHERE ${unitFilter(table, copied)}`;
    return void (await session.query(`${overwriteSql(table.name, table.partitionColumns)} ${rows}`));
  }
  const missing = copied.filter(({ name }) => !listings.has(name));
  await addPartitions(bench.session, table.name, table, missing);
  for (const { name, listing } of await bench.engine.countFiles(bench.session, table, missing))
    listings.set(name, listing);
  const partitions = copied.map((partition) => ({
    ...partition,
    listing: listings.get(partition.name) ?? '',
    replaces: now[partition.name] ?? NO_ROWS,
  }));
  const id = `undo ${first.facts.name}`;
  const staging = stagingName(table.name, id);
  // Never equal to the number of partitions, so that the swap picks its own out of the kept table.
  const swap = { ...manifest, kept: undefined, source: first.facts.name, partitions, copied: -1 };
  await createMarker(
    bench,
    staging,
    sideFormat(table, bench.engine.dialect),
    { state: 'staged', manifest: swap },
    { 'backfill.id': Buffer.from(id).toString('hex') },
  );
  restorer.result.restored -= await finishSwap(restorer, staging);
}

/** Gives the number of partitions that it had to leave. */
async function finishSwap({ bench: { engine }, session, result }: Restorer, staging: string): Promise<number> {
  await swapBatch(engine, session, staging);
  const { outcome, skipped, conflicts } = await verifyBatch(engine, session, staging);
  if (outcome === 'incomplete')
    throw new StatementError('After the overwrite, some partitions do not match their copy yet.', 'transient', {
      beforeCommit: false,
    });
  await dropStaging(engine, session, staging);
  result.left.push(...[...skipped, ...conflicts].map(({ name }) => ({ name, reason: WRITTEN_SINCE })));
  return skipped.length + conflicts.length;
}
