import type { Graph } from '../../graph/edges';
import { upstreamOf } from '../../graph/edges';
import { placeOfStep } from '../../input/step-rules';
import { spanDays } from '../../input/units';
import type { Review } from '../review';
import { constantsOf, insertsIn, literalsOf, type Write } from '../writes';
import type { RuleContext } from './context';

/** Turns the steps' graph into edges between windows. */
export function joinWindows(reviews: Review[], graph: Graph): void {
  const upstream = upstreamOf(graph);
  const byName = new Map(reviews.map((review) => [review.plan.name, review]));
  for (const { plan, outline } of reviews) {
    const { lookback, lookahead = 0 } = outline.program.step;
    const direct = [...(graph.get(plan.name) ?? [])];
    // A step that --select left out still orders the steps on either side of it.
    const bridged = direct.filter(([name]) => !byName.has(name)).flatMap(([name]) => [...(upstream.get(name) ?? [])]);
    for (const [name, tables] of new Map<string, string[]>([
      ...bridged.map((step): [string, string[]] => [step, []]),
      ...direct,
    ])) {
      const targets = byName.get(name)?.plan.targets.filter(({ table }) => tables.includes(table));
      if (!targets) continue;
      // Rows of a table without date partitions can come from any window, and an offset moves dates between windows.
      const undated = targets.some(({ key, write, overwrite }) => write === 'modify' || (!key && overwrite));
      const drift = targets.map(({ offset }) => offset.days + offset.months * 31);
      plan.after.push({
        step: name,
        lookback: lookback === undefined || undated ? null : spanDays(lookback) + Math.max(0, ...drift),
        lookahead: undated ? null : Math.max(outline.program.forwardDays, spanDays(lookahead)) - Math.min(0, ...drift),
      });
    }
  }
}

/** Refuses two steps that overwrite the same partitions in no given order. */
export function checkSharedTargets(contexts: RuleContext[], graph: Graph): void {
  const upstream = upstreamOf(graph);
  const all = contexts.flatMap(({ review, writes, roles }) =>
    writes.filter(({ insert }) => roles.get(insert.target) === 'target').map((write) => ({ review, write })),
  );
  all.forEach(({ review, write }, index) => {
    const others = all
      .slice(0, index)
      .filter((other) => other.review !== review && other.write.insert.target === write.insert.target);
    for (const other of others.filter((candidate) => !areApart(write, candidate.write))) {
      // One step's rows would look like old rows to the other.
      for (const writer of [review, other.review]) if (writer.continued) writer.probes.length = 0;
      const ordered = upstream.get(review.plan.name)?.has(other.review.plan.name);
      if (ordered || (!write.insert.overwrite && !other.write.insert.overwrite)) continue;
      review.report(
        'refusal',
        { place: placeOfStep(review.outline.program.step) },
        `It writes the same partitions of ${write.insert.target} as step ${other.review.plan.name}, and neither waits for the other.`,
        'Order them with needs, or give each a literal partition of its own.',
      );
    }
  });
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
  folders.forEach(({ key, path, place, review }, index) => {
    const outer = folders[index - 1];
    if (key === '/')
      review.report(
        'refusal',
        { place },
        `Its output, ${path}, is the root of a file system, which it would delete.`,
        'Name a folder.',
      );
    if (!outer || !key.startsWith(outer.key) || refused.has(review)) return;
    refused.add(review);
    if (outer.review !== review) {
      review.report(
        'refusal',
        { place },
        `Its output, ${path}, is in ${outer.path}, which step ${outer.review.plan.name} overwrites.`,
        'Give each step a folder of its own.',
      );
    } else if (review.options.allowOverwrite) {
      review.plan.sequential = true;
    } else {
      review.report(
        'refusal',
        { place },
        `Several writes would overwrite the folder ${outer.path}.`,
        'Put ${window_id} in the path, or pass --allow-overwrite to keep only the last.',
      );
    }
  });
}

/** A path without a scheme may be on any file system, so `hdfs://host/a` and `/a` count as one. Buckets stay apart. */
function normalised(path: string): string {
  const parts: string[] = [];
  for (const part of path.replace(/^(file:(\/\/)?|(hdfs|viewfs):(\/\/[^/]*)?)/i, '').split('/')) {
    if (part === '..') parts.pop();
    else if (part !== '' && part !== '.') parts.push(part);
  }
  return `/${parts.map((part) => `${part}/`).join('')}`;
}
