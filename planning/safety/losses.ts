// Refuses what would lose rows in any order: a write that replaces what the same run wrote, and nothing has used.
import { contains, describeRange, mergeRanges, overlaps, wholeDays } from '../../model/calendar/ranges';
import type { DateRange } from '../../model/calendar/types';
import { placeOfStep } from '../../model/input/step-rules';
import { evaluate } from '../../script/sql/evaluate';
import { argumentsOf, comparisonIn, type Expression } from '../../script/sql/expression';
import { type Fill, hasMark } from '../../script/stencil';
import { type Access, isTable, nameIn, writes } from '../footprints/access';
import { ANY_WINDOW, EARLIER_WINDOWS, meantRegion, meetInWindow, overlapsOf } from '../footprints/conflicts';
import { numbersWeeks } from '../footprints/date-flow';
import { isDated } from '../footprints/lineage';
import { firstFill } from '../footprints/outline';
import { covers } from '../footprints/region';
import { constantsOf, fillsKey } from '../footprints/writes';
import { type Graph, upstreamOf } from '../graph/order';
import { coarseness } from '../partitions/date-key';
import { periodName, periodsOf, shiftRange, spanOfPartition } from '../partitions/date-values';
import { givesOwnHours } from './own-hours';
import type { Review } from './review';
import { feeds, fills, isCarriedForward, isMadeToLookAt, isScratch } from './roles';

type Refusal = [message: string, remedy: string];

const OR_ALLOW = 'Or pass --allow-overwrite to keep only what the last window writes.';

const removes = ({ how, at }: Access): boolean =>
  how === 'replace' || (how === 'define' && at.effect.kind !== 'metadata');
const isFolder = (access: Access): boolean => access.paths[0]?.startsWith('folder:') === true;

export function refuseLosses(review: Review): void {
  const { footprint, options } = review;
  const refused = new Set<string>();
  for (const access of footprint.accesses.filter(removes)) {
    const { name } = access;
    if (refused.has(name) || (isTable(access) && !review.evidence)) continue;
    // Only the server knows whether a table that is read later lies on this folder.
    const mayBeRead =
      !review.evidence &&
      footprint.accesses.some((read) => feeds(read) && isTable(read) && read.at.index > access.at.index);
    const isAccepted = (): boolean =>
      options.allowOverwrite === true ||
      mayBeRead ||
      isScratch(footprint, access) ||
      isCarriedForward(footprint, access);
    let refusal = alwaysFails(review, access);
    const loss = refusal ? undefined : (lossBetweenWindows(review, access) ?? partialPeriod(review, access));
    if (loss && !isAccepted()) refusal = isFolder(access) ? loss : [loss[0], `${loss[1]} ${OR_ALLOW}`];
    if (refusal) review.report('refusal', placeOf(review, access), ...refusal);
    if (refusal) refused.add(name);
  }
}

function placeOf({ outline }: Review, { at }: Access): { place: string } {
  return at.role === 'query' ? { place: placeOfStep(outline.program.step) } : at;
}

function alwaysFails({ footprint }: Review, access: Access): Refusal | undefined {
  const { at, name, paths } = access;
  if (isFolder(access) && /^folder:\/(\w+:\/[^/]+\/)?$/.test(paths[0] ?? ''))
    return [
      `Its output, ${firstFill(at)(name)}, is the root of a file system, which it would delete.`,
      'Name a folder.',
    ];
  if (at.effect.kind !== 'create' || at.effect.replace || at.effect.ifNotExists) return undefined;
  const isDropped = footprint.accesses.some(
    (other) => other.name === name && other.at.effect.kind === 'clear' && other.how === 'define',
  );
  const isRenamed = at.sheet.statements.some(({ effect }) => effect.kind === 'unknown');
  if (isDropped || isRenamed || overlapsOf(access, access, EARLIER_WINDOWS, meantRegion).size === 0) return undefined;
  return [`Every window would create ${name}, and all but the first would fail.`, 'Write CREATE … IF NOT EXISTS.'];
}

function lossBetweenWindows(review: Review, access: Access): Refusal | undefined {
  const { accesses } = review.footprint;
  const { at, name, write } = access;
  const pairs = [...overlapsOf(access, access, EARLIER_WINDOWS, meantRegion)].map(
    ([later, [, earlier]]): [number, number] => [earlier, later],
  );
  const fillers = accesses.filter(
    (other) => fills(other) && other.name === name && other.at.sheet === at.sheet && other.at.index >= at.index,
  );
  const daysOf = (position: number): DateRange => wholeDays(review.outline.windows[position] as DateRange);
  const lost = pairs.find(([earlier, later]) => {
    // A clear of other dates than the window's own is the script's way to keep only the newest.
    if (!fills(access) && !covers(access.aim(earlier), access.aim(later))) return false;
    if (!fills(access) && !fillers.some((filler) => meetInWindow(filler, access, meantRegion))) return false;
    const shareDay = overlaps(daysOf(earlier), daysOf(later));
    return (
      !givesWholeDays(review, access, shareDay) &&
      !(shareDay && givesOwnHours(access, earlier, later)) &&
      !fillers.every((filler) => isSuperseded(review, filler, earlier, later))
    );
  });
  if (!lost) return undefined;

  if (isFolder(access))
    return [
      `Several writes would overwrite the folder ${nameIn(access, lost[0])}.`,
      'Put ${window_id} in the path, or pass --allow-overwrite to keep only the last.',
    ];
  if (!write)
    return [
      `Every window would empty ${name}, and lose the rows of the windows before it.`,
      'Create the table once, partitioned by date, and fill it with INSERT OVERWRITE.',
    ];
  if (write.known?.facts.partitionColumns.length === 0)
    return [
      `${name} has no partitions, so every window would overwrite the one before.`,
      'Partition it by date, or use INSERT INTO.',
    ];
  if (write.level === 'literal' || write.dynamic.length === 0) {
    const fill = at.sheet.fills.get(lost[0]) as Fill;
    const spec = write.insert.spec
      .map(({ column, literal }) => (literal ? `${column}=${fill(literal.sql)}` : column))
      .join(', ');
    return [
      `Several windows would overwrite the partition (${spec}) of ${name}.`,
      "Put the window's date in the PARTITION clause, or choose a --window as long as a partition.",
    ];
  }
  if (write.level === 'none' || (write.level === 'open' && !write.fillings.some(numbersWeeks))) {
    const columns = write.dynamic.map((column) => column.name).join(', ');
    return [
      `No partition column of ${name} (${columns}) is known to hold a date, so windows would overwrite each other.`,
      'Name the one that does with --date-column.',
    ];
  }
  const period = write.level === 'dynamic' && write.spelling ? periodName(write.spelling.key) : 'week';
  const shared = write.level === 'dynamic' ? access.aim(lost[1])[0]?.dates.from : review.outline.windows[lost[1]]?.from;
  return [
    `${name} has one partition for each ${period}, and several windows would overwrite that of ${shared}.`,
    `Use --window ${period}.`,
  ];
}

/** A window that computes its neighbours' days again, or whose partitions are not known, only has to keep its place. */
function givesWholeDays({ outline }: Review, { write }: Access, shareDay: boolean): boolean {
  if (write?.level === 'open' && write.fillings.some(numbersWeeks)) return outline.program.window === 'week';
  if (write?.level === 'open') return !write.known || write.fillings.some(({ flows, literal }) => flows && !literal);
  const key = write?.level === 'dynamic' ? write.spelling?.key : undefined;
  return key !== undefined && (key.grain ?? 'day') === 'day' && !key.cycle && !shareDay;
}

/** The later window writes all that the earlier one did, as a month to date does, or the write is only a marker. */
function isSuperseded({ footprint }: Review, { at, name }: Access, earlier: number, later: number): boolean {
  const { accesses, readings } = footprint;
  const { scans = [], dated = false } = readings.get(at) ?? {};
  const isSideWrite = accesses.some((other) => fills(other) && other.name !== name && !isScratch(footprint, other));
  if (isSideWrite && scans.length === 0) return true;
  const reads = accesses.filter((read) => read.at === at && read.how === 'read');
  const isFed = reads.some((read) =>
    accesses.some((other) => writes(other) && other.name === read.name && isScratch(footprint, other) && !isSideWrite),
  );
  if (isFed || at.sheet.fills.get(earlier) === undefined) return false;
  const [before, after] = [earlier, later].map((position) => at.sheet.fills.get(position)) as [Fill, Fill];
  if (!dated) return isSideWrite;
  if (at.sheet.statements.slice(0, at.index + 1).every(({ sql }) => before(sql) === after(sql))) return true;

  const conditions = scans
    .flatMap((scan) => scan.stated.flatMap((condition) => argumentsOf('and', condition)))
    .filter(isDated);
  const onlyGrows = (condition: Expression): boolean => {
    const { operator, constant } = comparisonIn(condition) ?? {};
    if (operator === '<' || operator === '<=') return true;
    const [from, to] = [before, after].map((fill) => constant && evaluate(constant, { fill })?.text);
    return from !== undefined && from === to;
  };
  return conditions.length > 0 && conditions.every(onlyGrows) && !scans.some(({ table }) => hasMark(table));
}

/** An existing partition of a month, a week or a year may be replaced only by a run that covers it. */
function partialPeriod({ outline, todo, plan }: Review, { write, at, name }: Access): Refusal | undefined {
  const key = write?.spelling?.key;
  if (
    !write?.known ||
    !key ||
    coarseness(key) <= coarseness({ ...key, grain: 'day', cycle: undefined }) ||
    key.grain === null
  )
    return undefined;
  if (write.fillings.some((filling) => filling.flows && !fillsKey(write, filling))) return undefined;
  const { facts, partitions } = write.known;
  const constants = Object.entries(constantsOf(write));
  const existing = partitions
    .filter(({ values }) =>
      constants.every(
        ([column, value]) => values[facts.partitionColumns.findIndex((each) => each.name === column)] === value,
      ),
    )
    .map((partition) => ({ ...partition, span: spanOfPartition(facts, key, partition.values) }));
  const shifted = (range: DateRange): DateRange =>
    shiftRange(wholeDays(range), write.guarding.bounds?.offset ?? { days: 0, months: 0 });
  const covered = mergeRanges(plan.ranges.map(shifted));
  const sqlOf = (window: DateRange): string =>
    outline.program
      .render(window)
      .slice(0, at.index + 1)
      .map(({ sql }) => sql)
      .join();

  // What a window finds on a later attempt may be its own work.
  for (const { window, position } of todo.filter(({ attempted }) => !attempted)) {
    if (
      !window ||
      !at.sheet.fills.has(position) ||
      covered.some((range) => contains(range, periodsOf(key, shifted(window))))
    )
      continue;
    const cut = existing.find(
      ({ span }) => span && overlaps(span, shifted(window)) && !covered.some((range) => contains(range, span)),
    );
    if (!cut?.span || sqlOf(window) === sqlOf({ ...window, ...periodsOf(key, wholeDays(window)) })) continue;
    return [
      `The window ${describeRange(shifted(window))} would replace all of ${name}/${cut.name} with part of a ${periodName(key)}.`,
      `Widen the range to cover ${describeRange(cut.span)}.`,
    ];
  }
  return undefined;
}

/** Two steps, or two writes of a folder, of which the second would replace the first's result. */
export function refuseSharedTargets(reviews: Review[], graph: Graph): void {
  const upstream = upstreamOf(graph);
  const kept = new Map(
    reviews.map((review) => [
      review,
      review.footprint.accesses.filter(
        (access) =>
          (fills(access) || removes(access)) &&
          !isScratch(review.footprint, access) &&
          !isMadeToLookAt(review.footprint, access),
      ),
    ]),
  );
  reviews.forEach((review, index) => {
    for (const earlier of reviews.slice(0, index + 1)) {
      const { name: step } = earlier.plan;
      const isOrdered = earlier === review || upstream.get(review.plan.name)?.has(step) || !review.evidence;
      for (const own of kept.get(review) ?? []) {
        const other = kept.get(earlier)?.find((each) => {
          const areFolders = isFolder(own) && isFolder(each) && removes(own) && removes(each);
          const counts =
            earlier === review
              ? areFolders && each.at.index < own.at.index && !review.options.allowOverwrite
              : areFolders || !isOrdered;
          return counts && (removes(own) || removes(each)) && overlapsOf(own, each, ANY_WINDOW, meantRegion).size > 0;
        });
        if (!other) continue;
        if (isFolder(own)) refuseNested([review, own], [earlier, other]);
        else
          review.report(
            'refusal',
            { place: placeOfStep(review.outline.program.step) },
            `It writes the same partitions of ${own.name} as step ${step}, and neither waits for the other.`,
            'Order them with needs, or give each a literal partition of its own.',
          );
      }
    }
  });
}

function refuseNested(...writers: [Review, Access][]): void {
  const [[review, inner], [{ plan }, outer]] = writers.toSorted(
    ([, a], [, b]) => b.paths.join().length - a.paths.join().length,
  ) as [[Review, Access], [Review, Access]];
  const [folder, around] = [inner, outer].map(({ at, name }) => firstFill(at)(name));
  review.report(
    'refusal',
    placeOf(review, inner),
    `Its output, ${folder}, is in ${around}, which step ${plan.name} overwrites.`,
    'Give each write a folder of its own.',
  );
}
