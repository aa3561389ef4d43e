import { type Graph, inputsOf, upstreamOf } from '../../graph/edges';
import { placeOfStep } from '../../input/step-rules';
import { spanDays } from '../../input/units';
import { type Outlined, tablesOf } from '../outline';
import type { Edge } from '../plan';
import type { Review } from '../review';
import { replacesWhole } from '../table-roles';
import { constantsOf, insertsIn, literalsOf, type Write } from '../writes';
import type { RuleContext } from './context';

/** Days before and after a window; null reaches the end of the range. */
type Reach = Pick<Edge, 'lookback' | 'lookahead'>;

function reachOf({ outline: { program } }: Review): Reach & { lookahead: number } {
  const { lookback, lookahead = 0 } = program.step;
  return {
    lookback: lookback === undefined ? null : spanDays(lookback),
    lookahead: Math.max(program.forwardDays, spanDays(lookahead)),
  };
}

/** Widens a reach by what the writer does to the tables that join two steps. */
function through(writer: Review, tables: string[], { lookback, lookahead }: Reach, writerWaits = false): Reach {
  const targets = writer.plan.targets.filter(({ table }) => tables.includes(table));
  // Rows of a table without date partitions, or of a scratch table, can come from any window.
  const undated =
    targets.some(({ key, write, overwrite }) => write === 'modify' || (!key && overwrite)) ||
    writer.plan.exclusive.some((table) => tables.includes(table) && !targets.some((target) => target.table === table));
  // An offset moves dates between windows.
  const drift = targets.map(({ offset }) => (offset.days + offset.months * 31) * (writerWaits ? -1 : 1));
  return {
    lookback: undated || lookback === null ? null : lookback + Math.max(0, ...drift),
    lookahead: undated || lookahead === null ? null : lookahead - Math.min(0, ...drift),
  };
}

function widest(a: number | null, b: number | null): number | null {
  return a === null || b === null ? null : Math.max(a, b);
}

/** Turns the steps' graph into edges between windows. */
export function joinWindows(reviews: Review[], graph: Graph): void {
  const upstream = upstreamOf(graph);
  const selected = new Set(reviews.map(({ plan }) => plan.name));
  const inputs = new Map(reviews.map((review) => [review, inputsOf(review.outline)]));
  for (const review of reviews) {
    const { plan } = review;
    const direct = graph.get(plan.name) ?? new Map<string, string[]>();
    // A step that --select left out still orders the steps on either side of it.
    const bridged = [...direct.keys()].flatMap((name) => (selected.has(name) ? [] : [...(upstream.get(name) ?? [])]));
    const { changed } = tablesOf(review.outline);

    for (const earlier of reviews.filter((other) => upstream.get(plan.name)?.has(other.plan.name))) {
      const step = earlier.plan.name;
      const reaches =
        direct.has(step) || bridged.includes(step) ? [through(earlier, direct.get(step) ?? [], reachOf(review))] : [];
      // A window must not change rows that a window of an earlier step has yet to read.
      const overwritten = changed.filter((table) => inputs.get(earlier)?.has(table));
      if (overwritten.length > 0) {
        const { lookback, lookahead } = reachOf(earlier);
        reaches.push(through(review, overwritten, { lookback: lookahead, lookahead: lookback }, true));
      }
      if (reaches.length === 0) continue;
      plan.after.push({
        step,
        lookback: reaches.map(({ lookback }) => lookback).reduce(widest),
        lookahead: reaches.map(({ lookahead }) => lookahead).reduce(widest),
      });
    }
  }
}

/** Refuses two steps that overwrite the same rows in no given order. */
export function checkSharedTargets(contexts: RuleContext[], graph: Graph): void {
  const upstream = upstreamOf(graph);
  contexts.forEach((context, index) => {
    for (const other of contexts.slice(0, index)) {
      const ordered = upstream.get(context.review.plan.name)?.has(other.review.plan.name) ?? false;
      for (const table of context.roles.keys())
        if ([context, other].every(({ roles }) => roles.has(table) && roles.get(table) !== 'scratch'))
          checkSharedTarget(context, other, table, ordered);
    }
  });
}

function checkSharedTarget(context: RuleContext, other: RuleContext, table: string, ordered: boolean): void {
  const both = [context, other];
  const [ours = [], theirs = []] = both.map(({ writes }) => writes.filter(({ insert }) => insert.target === table));
  const clashes = ours.flatMap((write) =>
    theirs.filter((their) => !areApart(write, their)).map((their) => [write, their]),
  );
  // One step's rows would look like old rows to the other.
  if (clashes.length > 0) for (const { review } of both) if (review.continued) review.probes.length = 0;
  if (ordered) return;

  const resets = both.map(({ review }) => review.outline.statements.find((at) => replacesWhole(at, table, [])));
  const readsBack = ({ review }: RuleContext, reset: Outlined | undefined): boolean =>
    review.outline.statements.some(
      ({ index, role, reads }) =>
        reset && index > reset.index && role !== 'check' && reads.some((read) => read.table === table),
    );
  if (both.every((each, index) => readsBack(each, resets[index]))) {
    both.forEach(({ review }, index) => {
      review.oneAtATime(table, resets[index] as Outlined, `they share the scratch table ${table}`);
    });
  } else if (resets.some(Boolean) || clashes.flat().some(({ insert }) => insert.overwrite)) {
    context.review.report(
      'refusal',
      { place: placeOfStep(context.review.outline.program.step) },
      `It writes the same partitions of ${table} as step ${other.review.plan.name}, and neither waits for the other.`,
      'Order them with needs, or give each a literal partition of its own.',
    );
  }
}

function areApart(a: Write, b: Write): boolean {
  const constants = literalsOf(constantsOf(b));
  return Object.entries(literalsOf(constantsOf(a))).some(
    ([column, value]) => column in constants && constants[column] !== value,
  );
}

/** Overwriting a folder deletes all that is under it, so no two windows or steps may share or nest one. */
export function checkFolders(reviews: Review[]): void {
  const folders = reviews.flatMap((review) => {
    const { program, windows, statements } = review.outline;
    const { output } = program.step;
    const declared = output
      ? windows.map((window) => ({ path: program.renderText(output, window), place: placeOfStep(program.step) }))
      : [];
    const written = statements
      .filter(({ effect }) => insertsIn(effect).some(({ toFolder }) => toFolder))
      .flatMap((at) =>
        at
          .effectsByWindow()
          .flatMap(insertsIn)
          .filter(({ toFolder }) => toFolder)
          .map(({ target }) => ({ path: target, place: at.place })),
      );
    return [...declared, ...written].map((folder) => ({ ...folder, review, key: normalised(folder.path) }));
  });
  folders.sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)));

  const refused = new Set<Review>();
  // Sorted, so all that is inside a folder follows it.
  let outer: (typeof folders)[number] | undefined;
  for (const folder of folders) {
    const { key, path, place, review } = folder;
    const refuse = (message: string, remedy: string): void => {
      if (!refused.has(review)) review.report('refusal', { place }, message, remedy);
      refused.add(review);
    };
    if (/^\/(\w+:\/[^/]+\/)?$/.test(key)) {
      refuse(`Its output, ${path}, is the root of a file system, which it would delete.`, 'Name a folder.');
    } else if (!outer || !key.startsWith(outer.key)) {
      outer = folder;
    } else if (outer.review !== review) {
      refuse(
        `Its output, ${path}, is in ${outer.path}, which step ${outer.review.plan.name} overwrites.`,
        'Give each step a folder of its own.',
      );
    } else if (review.options.allowOverwrite) {
      review.plan.sequential = true;
    } else {
      refuse(
        `Several writes would overwrite the folder ${outer.path}.`,
        'Put ${window_id} in the path, or pass --allow-overwrite to keep only the last.',
      );
    }
  }
}

/** A path without a scheme may be on any file system, so `hdfs://host/a` and `/a` count as one. Buckets stay apart. */
function normalised(path: string): string {
  const parts: string[] = [];
  const plain = path.replace(/^(file:(\/\/)?|(hdfs|viewfs):(\/\/[^/]*)?)/i, '').replace(/^s3[an]?:/i, 's3:');
  for (const part of plain.split('/')) {
    if (part === '..') parts.pop();
    else if (part !== '' && part !== '.') parts.push(part);
  }
  return `/${parts.map((part) => `${part}/`).join('')}`;
}
