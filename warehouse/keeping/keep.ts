// Keeps what a window is about to change, by the copy that a compaction makes, and notes what the window left.
import { LABEL, type Label } from '../../model/aside';
import { isVersioned, type Partition, type TableFacts } from '../../model/tables';
import type { SkippedPartition } from '../../planning/compaction/batch-result';
import { targetFileCount } from '../../planning/compaction/policy';
import { quoteTable } from '../../script/sql/quote';
import { rawTableName } from '../compaction/raw-table';
import { copyPartitions } from '../compaction/stage';
import {
  createMarker,
  createStaging,
  holdsOf,
  type Manifest,
  readStaging,
  schemaOf,
  updateStaging,
} from '../compaction/staging-table';
import type { Workbench } from '../compaction/workbench';
import { StatementError } from '../session';
import { hexOf, sideName } from '../side-tables';
import { currentVersion } from '../table-history';
import { NO_ROWS, type Scope, scopeTester } from './notes';
import { byPlainLevels, listUnits, readStates } from './states';

/** A file of this size or less may hold a schema and no row. */
const MAYBE_EMPTY_BYTES = 16 * 1024;

export interface Keep {
  label: Label;
  scope: Scope;
  targetFileSize: number;
  /** How to make a table beside a target that may not exist yet. */
  format: string;
}

export interface Kept {
  name: string;
  manifest: Manifest;
}

/** What an earlier attempt or window has kept of the same scope stays as it is. `prepare` is called before a copy. */
export async function keepOld(bench: Workbench, keep: Keep, prepare: () => Promise<void>): Promise<Kept> {
  const { label, scope, targetFileSize } = keep;
  const name = sideName(label.table, 'kept', label.id, [label.origin, scope.dated?.ranges, scope.specs]);
  const [earlier, table] = await Promise.all([
    readStaging(bench, name),
    bench.engine.describeTable(bench.session, label.table),
  ]);
  if (earlier?.manifest) return reopen(bench, { name, manifest: earlier.manifest }, table);

  const units = table ? await unitsIn(bench, table, scope) : [];
  // Listed before they are read, so that a write in between shows as a change.
  const counted = table && !isVersioned(table) ? await bench.engine.countFiles(bench.session, table, units) : [];
  const before = table ? await readStates(bench, table, units) : {};
  const version = table && isVersioned(table) ? await currentVersion(bench.session, table) : undefined;
  const manifest: Manifest = {
    ...{ target: label.table, schema: table ? schemaOf(table) : '', location: table?.location, targetFileSize },
    ...{ partitions: [], copied: 0, skipped: [], kept: { scope, before, version } },
  };
  const filled = counted.filter((partition) => before[partition.name] !== NO_ROWS);
  const unread = counted.filter(
    (partition) => !filled.includes(partition) && partition.bytes > partition.files * MAYBE_EMPTY_BYTES,
  );
  refuseAny(label.table, [
    ...counted.flatMap(({ name, obstacle }) => (obstacle ? { name, reason: obstacle } : [])),
    ...unread.map(({ name }) => ({ name, reason: 'its files hold no rows under its own name' })),
  ]);
  const properties = { [LABEL]: hexOf(label) };
  if (!table || (filled.length === 0 && !earlier)) {
    await createMarker(bench, name, keep.format, { state: 'kept', manifest }, properties);
    return { name, manifest };
  }

  await prepare();
  if (!earlier) await createStaging(bench, table, name, label.id, properties);
  const holds = holdsOf(table);
  const candidates = filled.map(({ name, values, files, bytes, listing }) => {
    const targetFiles = holds === 'headed-lines' ? 1 : Math.min(files, targetFileCount(bytes, { targetFileSize }));
    return { name, values, files, bytes, listing, targetFiles };
  });
  const skipped: SkippedPartition[] = [];
  const known = new Map(
    holds === 'rows' ? filled.map((partition) => [partition.name, before[partition.name] ?? NO_ROWS]) : [],
  );
  const partitions = await copyPartitions({ bench, table, staging: name, skipped, known }, candidates);
  const helpers = [
    ...(holds === 'rows' && bench.engine.dialect.nativeWriter ? [] : [rawTableName(name)]),
    ...(skipped.length > 0 ? [name] : []),
  ];
  for (const helper of helpers) await bench.session.query(`DROP TABLE IF EXISTS ${quoteTable(helper)}`);
  refuseAny(label.table, skipped);
  Object.assign(manifest, { holds, partitions, copied: candidates.length });
  await updateStaging(bench, name, { state: 'kept', manifest });
  return { name, manifest };
}

function refuseAny(table: string, [first]: SkippedPartition[]): void {
  if (!first) return;
  const message = `${[table, first.name].join(' ').trim()} could not be put back as it is, so it was not written: ${first.reason}. To replace it for good, run its dates without --keep-old.`;
  throw new StatementError(message, /changed meanwhile/.test(first.reason) ? 'transient' : 'permanent', {
    beforeCommit: true,
  });
}

async function reopen(bench: Workbench, kept: Kept, table: TableFacts | null): Promise<Kept> {
  const { after, notedAt, ...notes } = kept.manifest.kept ?? { scope: {}, before: {} };
  if (!after || !table) return kept;
  const now = await readStates(bench, table, await unitsIn(bench, table, notes.scope));
  const changed = Object.keys({ ...after, ...now }).filter(
    (name) => (after[name] ?? NO_ROWS) !== (now[name] ?? NO_ROWS),
  );
  const manifest = {
    ...kept.manifest,
    kept: { ...notes, foreign: [...new Set([...(notes.foreign ?? []), ...changed])] },
  };
  await updateStaging(bench, kept.name, { manifest });
  return { ...kept, manifest };
}

/** By these an undo tells the run's own rows from what somebody has written since. */
export async function noteLeft(bench: Workbench, { name, manifest }: Kept): Promise<void> {
  const table = await bench.engine.describeTable(bench.session, manifest.target);
  if (!table || !manifest.kept) return;
  const after = await readStates(bench, table, await unitsIn(bench, table, manifest.kept.scope));
  const kept = { ...manifest.kept, after, notedAt: new Date().toISOString() };
  await updateStaging(bench, name, { manifest: { ...manifest, kept } });
}

async function unitsIn(bench: Workbench, table: TableFacts, scope: Scope): Promise<Partition[]> {
  const isIn = scopeTester(byPlainLevels(table));
  return (await listUnits(bench, table)).filter((unit) => isIn(scope, unit));
}
