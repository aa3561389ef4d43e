import type { StepRecord } from '../../model/record/types';
import { oneLine, pad, widthOf } from './typesetting';

/** Steps in layers, each after all that it needs. A cycle, which only an edited record can hold, ends up last. */
export function layersOf(steps: StepRecord[]): StepRecord[][] {
  const layers: StepRecord[][] = [];
  let left = steps;
  while (left.length > 0) {
    const waiting = new Set(left.map((step) => step.name));
    const ready = left.filter((step) => step.needs.every((need) => need === step.name || !waiting.has(need)));
    const layer = ready.length > 0 ? ready : left;
    layers.push(layer);
    left = left.filter((step) => !layer.includes(step));
  }
  return layers;
}

export function describeCadence({ window }: StepRecord): string {
  if (window === null) return 'once';
  return /^\d/.test(window) ? `every ${window}` : `each ${window}`;
}

/** A line's directions at one place, as bits: up 1, down 2, left 4, right 8. */
const JOINTS = ' ╵╷│╴╯╮┤╶╰╭├─┴┬┼';

/**
 * One row for each step, with rails as in a commit graph. A rail runs down from a step to the last step that
 * needs it; a step's row joins the rails that it needs, and passes behind the others.
 */
function drawRails(order: StepRecord[]): string[] {
  const rails: (string | undefined)[] = [];
  return order.map((step, row) => {
    const isNeededLater = (name: string): boolean => order.slice(row + 1).some(({ needs }) => needs.includes(name));
    const above = [...rails];
    const joined = above.flatMap((name, rail) => (name !== undefined && step.needs.includes(name) ? [rail] : []));
    const ending = joined.filter((rail) => !isNeededLater(above[rail] ?? ''));
    const own = ending[0] ?? [...above, undefined].indexOf(undefined);
    for (const rail of ending) rails[rail] = undefined;
    rails[own] = isNeededLater(step.name) ? step.name : undefined;
    const [first, last] = [Math.min(own, ...joined), Math.max(own, ...joined)];
    const cells = rails.map((below, rail) => {
      const vertical = (above[rail] === undefined ? 0 : 1) + (below === undefined ? 0 : 2);
      const isCrossed = rail >= first && rail <= last && (joined.includes(rail) || vertical === 0);
      const horizontal = isCrossed ? (rail > first ? 4 : 0) + (rail < last ? 8 : 0) : 0;
      return (rail === own ? '●' : JOINTS[vertical + horizontal]) + (rail >= first && rail < last ? '─' : ' ');
    });
    return cells.join('').trimEnd();
  });
}

export function drawGraph(steps: StepRecord[]): string {
  const order = layersOf(steps).flat();
  const rails = drawRails(order);
  const columns = [rails, order.map((step) => oneLine(step.name)), order.map(describeCadence)].map((cells) => {
    const width = Math.max(...cells.map(widthOf));
    return cells.map((cell) => pad(cell, width));
  });
  return order
    .map(({ needs }, row) => {
      const after = needs.length > 0 ? `after ${oneLine(needs.join(', '))}` : '';
      return [...columns.map((cells) => cells[row]), after].join('  ').trimEnd();
    })
    .join('\n');
}

/** Nodes get made-up ids and their names go in as character codes where need be, so no name can become syntax. */
export function toMermaid(steps: StepRecord[]): string {
  const ids = new Map(steps.map((step, index) => [step.name, `s${index}`]));
  const quoted = (text: string): string => oneLine(text).replace(/[^\p{L}\p{N} _.-]/gu, (c) => `#${c.codePointAt(0)};`);
  const nodes = steps.map((step) => `${ids.get(step.name)}["${quoted(step.name)}<br>${describeCadence(step)}"]`);
  const edges = steps.flatMap(({ name, needs }) =>
    needs.filter((need) => ids.has(need)).map((need) => `${ids.get(need)} --> ${ids.get(name)}`),
  );
  return ['flowchart LR', ...nodes, ...edges].join('\n  ');
}
