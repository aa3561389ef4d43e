// Finds what runs have kept or staged, from the warehouse alone.
import { type KeptRecord, LABEL, type Label } from '../../model/aside';
import type { TableFacts } from '../../model/tables';
import { WHOLE_TABLE } from '../../planning/partitions/partition-names';
import { quoteTable } from '../../script/sql/quote';
import { findLeftovers } from '../compaction/leftovers';
import { rawTableName } from '../compaction/raw-table';
import { type Manifest, stagingIn } from '../compaction/staging-table';
import type { Workbench } from '../compaction/workbench';
import { tablesLike, textRows, unlessRefused } from '../engines/queries';
import { mapAtMost } from '../map-at-most';
import { runMark, sidePrefix } from '../side-tables';

const AT_ONCE = 4;

/** One table of old or staged rows. */
export interface Shelf {
  facts: TableFacts;
  kind: KeptRecord['kind'];
  label: Label;
  /** Missing for staged rows, and for a copy that was cut short. */
  manifest?: Manifest;
}

/** Oldest first. Without `table`, every database that this login can list is searched. */
export async function findShelves(bench: Workbench, { id, table }: { id?: string; table?: string }): Promise<Shelf[]> {
  const target = table && (await bench.engine.describeTable(bench.session, table.replaceAll('`', '')))?.name;
  const wanted = target ?? table?.toLowerCase();
  const databases = wanted?.includes('.') ? [sidePrefix(wanted, 'kept').database] : await allDatabases(bench);
  const shape = new RegExp(
    `__(kept|stage)_[0-9a-f]{8}_${id === undefined ? '[0-9a-f]{8}' : runMark(id)}_[0-9a-f]{12}$`,
  );
  const names = await mapAtMost(AT_ONCE, databases, async (database) => {
    const found = await unlessRefused(tablesLike(bench.session, database, ['*__kept_*', '*__stage_*']));
    return (found ?? []).filter((name) => shape.test(name)).map((name) => `${database}.${name}`);
  });
  const shelves = await mapAtMost(AT_ONCE, names.flat(), (name) => readShelf(bench, name));
  return shelves
    .flatMap((shelf) => shelf ?? [])
    .filter(({ label }) => label.id === (id ?? label.id) && label.table === (wanted ?? label.table))
    .sort((a, b) => Date.parse(a.label.madeAt) - Date.parse(b.label.madeAt));
}

export async function readShelf({ engine, session }: Workbench, name: string): Promise<Shelf | undefined> {
  const facts = await engine.describeTable(session, name);
  const hex = facts?.properties[LABEL];
  if (!facts || !hex) return undefined;
  const kind = /__kept_\w{30}$/.test(name) ? 'old' : 'staged';
  return { facts, kind, label: JSON.parse(Buffer.from(hex, 'hex').toString()), manifest: stagingIn(facts)?.manifest };
}

async function allDatabases({ engine, session }: Workbench): Promise<string[]> {
  const listed = async (sql: string): Promise<string[]> =>
    ((await unlessRefused(textRows(session, sql))) ?? []).map(([name = '']) => name.replaceAll('`', ''));
  const keys = engine.dialect.nativeWriter ? await listed('SET') : [];
  const catalogs = keys.flatMap((key) => /^spark\.sql\.catalog\.(?!spark_catalog$)(\w+)$/.exec(key)?.[1] ?? []);
  const others = await mapAtMost(AT_ONCE, catalogs, async (catalog) =>
    (await listed(`SHOW NAMESPACES IN ${quoteTable(catalog)}`)).map((name) => `${catalog}.${name}`),
  );
  return [...(await listed('SHOW DATABASES')), ...others.flat()];
}

/** The shelves of each run, oldest run first. A run that was continued from its saved record is one with its first part. */
export function byRun(shelves: Shelf[]): Map<string, Shelf[]> {
  const runs = new Map<string, Shelf[]>();
  const runOf = new Map<string, string>();
  const newest = new Map<string, string>();
  for (const shelf of shelves) {
    const { id, origin, continues } = shelf.label;
    const run = runOf.get(origin) ?? (continues ? newest.get(id) : undefined) ?? origin.slice(-8);
    if (!runOf.has(origin)) newest.set(id, run);
    runOf.set(origin, run);
    runs.set(run, [...(runs.get(run) ?? []), shelf]);
  }
  return runs;
}

export async function describeShelves(bench: Workbench, shelves: Shelf[]): Promise<KeptRecord[]> {
  const records: KeptRecord[] = [];
  for (const [run, own] of byRun(shelves)) {
    for (const key of new Set(own.map(({ kind, label }) => `${kind} ${label.table}`))) {
      const group = own.filter(({ kind, label }) => `${kind} ${label.table}` === key) as [Shelf, ...Shelf[]];
      const [{ kind, label }] = group;
      const sizes = await mapAtMost(AT_ONCE, group, async ({ facts, manifest }) =>
        manifest?.copied === 0 ? [] : bench.engine.countFiles(bench.session, facts, [WHOLE_TABLE]),
      );
      const dates = group
        .flatMap((shelf) => (shelf.label.dates ? [shelf.label.dates.from, shelf.label.dates.to] : []))
        .sort();
      records.push({
        ...{ id: label.id, run, kind, table: label.table, from: dates[0] ?? null, to: dates.at(-1) ?? null },
        partitions: new Set(group.flatMap(({ manifest }) => Object.keys(manifest?.kept?.before ?? {}))).size,
        bytes: sizes.flat().reduce((sum, { bytes }) => sum + bytes, 0),
        madeAt: label.madeAt,
        expiresAt: expiryOf(own),
        tables: group.map(({ facts }) => facts.name),
      });
    }
  }
  return records;
}

/** A run's shelves go together, since half of them would put back half of the run. */
export function expiryOf(shelves: Shelf[]): string {
  return (
    shelves
      .map(({ label }) => label.expiresAt)
      .sort()
      .at(-1) ?? ''
  );
}

/** Leaves those from which an interrupted undo has yet to finish, and gives their names. */
export async function dropShelves(bench: Workbench, shelves: Shelf[]): Promise<string[]> {
  const needed = new Set<string | undefined>();
  for (const table of new Set(shelves.map(({ label }) => label.table))) {
    if (!(await bench.engine.describeTable(bench.session, table))) continue;
    for (const { state, source } of await findLeftovers(bench.engine, bench.session, table))
      if (state === 'swapping') needed.add(source);
  }
  // Newest first: what is left after a crash is then the run's first copies, which are the true ones.
  for (const { facts, manifest, kind } of shelves.toReversed().filter((shelf) => !needed.has(shelf.facts.name))) {
    if (kind === 'old' && !manifest)
      await bench.session.query(`DROP TABLE IF EXISTS ${quoteTable(rawTableName(facts.name))}`);
    await bench.session.query(`DROP TABLE IF EXISTS ${quoteTable(facts.name)} PURGE`);
  }
  return shelves.map(({ facts }) => facts.name).filter((name) => needed.has(name));
}
