import { describeRange, mergeRanges, overlaps, subtractRanges } from '../../model/calendar/ranges';
import type { DateRange } from '../../model/calendar/types';
import { BackfillError, messageOf } from '../../model/errors';
import type { Target } from '../../model/plan';
import type { Baseline } from '../../model/record/stored';
import type { TableRecord } from '../../model/record/types';
import type { PartitionFiles, TableFacts } from '../../model/tables';
import { listSome } from '../../model/text';
import { type CompactionPolicy, planTable } from '../../planning/compaction/policy';
import { type DateKeyHints, findDateKey } from '../../planning/partitions/date-key';
import { shiftRange, spanOfPartition } from '../../planning/partitions/date-values';
import { quoteName, quoteString, quoteTable } from '../../script/sql/quote';
import type { Engine } from '../engines/engine';
import type { Session } from '../session';
import { digestOf, digestsIn } from './baseline';
import { type DatedPartition, partitionsOf } from './target-partitions';

/** A file of this size or less may hold a schema and no row. */
const MAYBE_EMPTY_BYTES = 16 * 1024;
const MOST_SUSPECTS = 1000;

type Counted = PartitionFiles & DatedPartition;

export interface Written {
  target: Target;
  ranges: DateRange[];
  /** The windows that are done; one null for a step without dates. */
  done: (DateRange | null)[];
}

export interface Survey {
  tables: TableRecord[];
  warnings: string[];
  /** Every target was counted, and none got a row. */
  wroteNothing: boolean;
  keptUntil?: string;
}

/** A table's partitions in a range, or all of them, with their files. */
export async function countTable(
  engine: Engine,
  session: Session,
  name: string,
  range: DateRange | null,
  hints: DateKeyHints,
): Promise<{ table: TableFacts; counted: PartitionFiles[] }> {
  const table = await engine.describeTable(session, name.replaceAll('`', ''));
  if (!table) throw new BackfillError('not-found', `There is no table ${name}. Give its name as database.table.`);
  const all = await engine.listPartitions(session, table);
  const key = findDateKey(table, all, hints);
  const isDated = key && (all.length === 0 || all.some(({ values }) => spanOfPartition(table, key, values)));
  if (range && !isDated) {
    throw new BackfillError(
      'invalid-input',
      `${table.name} has no partition column that is known to hold a date. Name it with --date-column, or leave out --from and --to.`,
    );
  }
  const partitions = partitionsOf(
    table,
    all,
    { key, offset: { days: 0, months: 0 }, constants: {} },
    range ? [range] : [],
  );
  return { table, counted: await count(engine, session, table, partitions) };
}

async function count(
  engine: Engine,
  session: Session,
  table: TableFacts,
  partitions: DatedPartition[],
): Promise<Counted[]> {
  const counted = partitions.length > 0 ? await engine.countFiles(session, table, partitions) : [];
  return counted.map((files, index) => ({
    ...files,
    span: partitions[index]?.span,
    date: partitions[index]?.span?.from,
  }));
}

/** Counts the files of a run's targets, plans their compaction, and names what the run left unwritten. */
export async function surveyTargets(
  engine: Engine,
  session: Session,
  written: Written[],
  baseline: Baseline,
  policy: CompactionPolicy,
): Promise<Survey> {
  const survey: Survey = { tables: [], warnings: [], wroteNothing: written.length > 0 };
  for (const name of new Set(written.map(({ target }) => target.table))) {
    const writers = written.filter(({ target }) => target.table === name);
    try {
      const table = await engine.describeTable(session, name);
      if (!table) throw new Error('it does not exist any more');
      const all = await engine.listPartitions(session, table);
      const touched = writers.map(({ target, ranges }) => partitionsOf(table, all, target, ranges));
      const counted = await count(engine, session, table, [
        ...new Map(touched.flat().map((partition) => [partition.name, partition])).values(),
      ]);
      survey.tables.push(planTable(table, counted, policy));

      const before = baseline[name] === undefined ? undefined : digestsIn(baseline[name]);
      for (const [position, writer] of writers.entries()) {
        const names = new Set(touched[position]?.map((partition) => partition.name));
        const own = counted.filter((partition) => names.has(partition.name));
        const changed = own.filter((partition) => !before?.has(digestOf(partition)));
        const filled = await withRows(session, table, changed, writer.target);
        if (filled.length > 0 || writer.target.write === 'modify' || wroteElsewhere(writer, all, touched[position]))
          survey.wroteNothing = false;
        if (writer.target.write !== 'modify')
          survey.warnings.push(...gapsLeft(name, writer, own, new Set(changed), filled));
      }
    } catch (error) {
      survey.wroteNothing = false;
      survey.warnings.push(`The files of ${name} could not be counted: ${messageOf(error)}`);
    }
  }
  return survey;
}

/** Without the guard, rows may have gone to dates that are not counted. */
function wroteElsewhere({ target }: Written, all: unknown[], counted: unknown[] = []): boolean {
  return target.unguarded === true && all.length > counted.length;
}

/** A dynamic write makes files only for rows. Any other can leave a file that holds none. */
async function withRows(
  session: Session,
  table: TableFacts,
  changed: Counted[],
  { write }: Target,
): Promise<Counted[]> {
  const withBytes = changed.filter(({ bytes }) => bytes > 0);
  const suspects =
    write === 'literal' ? withBytes.filter(({ bytes }) => bytes <= MAYBE_EMPTY_BYTES).slice(0, MOST_SUSPECTS) : [];
  if (suspects.length === 0 || table.partitionColumns.some(({ transform }) => transform)) return withBytes;

  // A CHAR value is padded in a folder's name or in a result, and not always in both.
  const columns = table.partitionColumns.map(({ name }) => `rtrim(CAST(${quoteName(name)} AS STRING))`);
  const trimmed = ({ values }: Counted): string[] => values.map((value) => value?.replace(/ +$/, '') ?? '');
  const narrowed = columns.map(
    (column, index) =>
      `${column} IN (${[...new Set(suspects.map((suspect) => quoteString(trimmed(suspect)[index] ?? '')))].join(', ')})`,
  );
  const from = `FROM ${quoteTable(table.name)}`;
  const { rows } = await session.query(
    columns.length > 0
      ? `SELECT DISTINCT ${columns.join(', ')} ${from} WHERE ${narrowed.join(' AND ')}`
      : `SELECT 1 ${from} LIMIT 1`,
  );
  const found = new Set(rows.map((row) => JSON.stringify(row.slice(0, columns.length))));
  const empty = new Set(
    suspects.filter((suspect) => !suspect.values.includes(null) && !found.has(JSON.stringify(trimmed(suspect)))),
  );
  return withBytes.filter((partition) => !empty.has(partition));
}

function gapsLeft(
  table: string,
  { target, done }: Written,
  own: Counted[],
  changed: Set<Counted>,
  filled: Counted[],
): string[] {
  if (!target.key) return done.length > 0 && filled.length === 0 ? [`No row was written to ${table}.`] : [];
  const spansOf = (partitions: Counted[]): DateRange[] =>
    mergeRanges(partitions.flatMap(({ span }) => (span ? [span] : [])));
  const windows = done.filter((window) => window !== null).map((window) => shiftRange(window, target.offset));
  const [doneDates, filledDates, presentDates] = [mergeRanges(windows), spansOf(filled), spansOf(own)];

  const idle = windows.filter((window) => !filledDates.some((dates) => overlaps(dates, window)));
  const missing = target.write === 'dynamic' ? doneDates.flatMap((dates) => subtractRanges(dates, presentDates)) : [];
  const untouched = own.filter(
    (partition) =>
      target.overwrite &&
      partition.files > 0 &&
      !changed.has(partition) &&
      doneDates.some((dates) => partition.span && overlaps(dates, partition.span)),
  );
  return [
    idle.length > 0 && `No row was written to ${table} for ${listSome(idle.map(describeRange))}.`,
    missing.length > 0 && `${table} has no partition for ${listSome(missing.map(describeRange))}.`,
    untouched.length > 0 &&
      `${table} keeps its old rows in ${listSome(untouched.map(({ name }) => name))}, for which the query gave none.`,
  ].filter((warning) => warning !== false);
}
