import { findDateKey, isTemporal } from '../../partitions/date-key';
import { readDateValue } from '../../partitions/date-values';
import { type Comparison, comparisonsOf } from '../../sql/comparisons';
import { lastPart } from '../../sql/tokens';
import { type Outlined, PROBE_WINDOW, tablesChangedBy } from '../outline';
import type { KnownTable, Review } from '../review';
import { insertsIn, selectItemFor } from '../writes';
import type { RuleContext } from './context';

const USE_EXCLUSIVE_END = "Write < '${date_end_exclusive}' instead.";

function dateComparisons({ probe }: Outlined): Comparison[] {
  return comparisonsOf(probe.tokens).filter(({ at }) => probe.varying.has(at));
}

function isLastDay({ value }: Comparison): boolean {
  const date = readDateValue(value);
  return date?.span.from === PROBE_WINDOW.to && (!date.hasTime || /00:?00(:?00)?$/.test(value));
}

/** Needs no server. */
export function checkExclusiveEnds(review: Review): void {
  for (const at of review.outline.statements) {
    for (const comparison of dateComparisons(at)) {
      if (comparison.operator !== '<' || !isLastDay(comparison)) continue;
      review.report(
        'warning',
        at,
        `${comparison.column} < date_end leaves out the last day of each window.`,
        USE_EXCLUSIVE_END,
      );
    }
  }
}

/** A date in another format than its column's matches no row, or makes a second set of partitions, and raises nothing. */
export function checkDateFormats({ review, evidence, writes }: RuleContext): void {
  for (const at of review.outline.statements) {
    const sources = [...at.reads, ...tablesChangedBy(at.effect).map((table) => ({ table, alias: undefined }))];
    for (const comparison of dateComparisons(at)) {
      const { column, qualifier } = comparison;
      const owners = sources
        .filter(({ table, alias }) => [undefined, alias, table, lastPart(table)].includes(qualifier))
        .flatMap(({ table }) => evidence.tables.get(table) ?? [])
        .filter(({ facts }) => facts.columns.some(({ name }) => name === column));
      // An INSERT's target is not what its query compares, unless no source has the column.
      const read = owners.filter(({ facts }) =>
        at.reads.some(({ table }) => evidence.tables.get(table)?.facts === facts),
      );
      checkComparison(review, at, comparison, read.length > 0 || at.effect.kind === 'insert' ? read : owners);
    }
  }
  for (const { at, clause, known, yields, insert } of writes) {
    const probed = insertsIn(at.probe.effect)[clause];
    for (const { name } of known?.facts.partitionColumns ?? []) {
      const assigned = (candidate: typeof probed): string | undefined =>
        candidate?.spec.find(({ column }) => column === name)?.literal?.value ??
        (candidate && /^'?([\d/_.-]+)'?(\s+(as\s+)?\S+)?$/i.exec(selectItemFor(candidate, yields, name) ?? '')?.[1]);
      const value = assigned(probed);
      if (known && value !== undefined && value !== assigned(insert))
        refuseMismatch(review, at, [known], name, value, true);
    }
  }
}

function checkComparison(review: Review, at: Outlined, comparison: Comparison, owners: KnownTable[]): void {
  const { column, operator, value } = comparison;
  refuseMismatch(review, at, owners, column, value, operator === '=' || operator === 'in');
  const holdsTime = (table: KnownTable): boolean =>
    table.facts.columns.some(({ name, type }) => name === column && type.startsWith('timestamp')) ||
    sampleOf(table, column)?.hasTime === true;
  if (operator === '<=' && isLastDay(comparison) && owners.some(holdsTime)) {
    review.report(
      'warning',
      at,
      `${column} holds a time of day, so <= date_end leaves out the last day of each window after midnight.`,
      USE_EXCLUSIVE_END,
    );
  }
}

function sampleOf({ facts, partitions }: KnownTable, column: string): ReturnType<typeof readDateValue> {
  const index = facts.partitionColumns.findIndex(({ name }) => name === column);
  return readDateValue(partitions[Math.floor(partitions.length / 2)]?.values[index]);
}

function formatOf(table: KnownTable, column: string): string | undefined {
  const partitionColumn = table.facts.partitionColumns.find(({ name }) => name === column);
  if (!partitionColumn) return undefined;
  if (isTemporal(partitionColumn.type)) return 'yyyy-MM-dd';
  const format = findDateKey(table.facts, table.partitions, { dateColumn: column })?.format;
  return format && format !== 'yyyy' ? format : undefined;
}

function refuseMismatch(
  review: Review,
  at: Outlined,
  owners: KnownTable[],
  column: string,
  value: string,
  exact: boolean,
): void {
  const given = readDateValue(value)?.format;
  const differs = (format: string | undefined): boolean =>
    given !== undefined &&
    format !== undefined &&
    (exact ? format !== given : !format.startsWith(given) && !given.startsWith(format));
  const [owner] = owners;
  if (!owner || !owners.every((table) => differs(formatOf(table, column)))) return;
  const format = formatOf(owner, column);
  review.report(
    'refusal',
    at,
    `${owner.facts.name}.${column} holds dates as ${format}, but the script gives it ${given}.`,
    `Pass --date-format ${format}, or format this one placeholder: \${date_start:${format}}.`,
  );
}
