import type { StepRecord, WindowRecord } from '../../model/record/types';
import { formatCount } from '../../model/text';
import { describeCadence, layersOf } from '../view/graph';
import { truncate } from '../view/typesetting';
import { countDone, mostUrgentState } from '../view/window-states';
import { html, type Markup } from './html';

const NODE = { width: 176, height: 56, gapX: 42, gapY: 24, nameColumns: 19 };

interface Node {
  step: StepRecord;
  x: number;
  y: number;
}

/** Layers run from left to right. In each, a step sits near those it needs, so that few edges cross. */
function place(steps: StepRecord[]): Map<string, Node> {
  const nodes = new Map<string, Node>();
  const pull = ({ needs }: StepRecord): number =>
    needs.reduce((sum, need) => sum + (nodes.get(need)?.y ?? 0), 0) / Math.max(1, needs.length);
  for (const [column, layer] of layersOf(steps).entries()) {
    for (const [row, step] of layer.toSorted((a, b) => pull(a) - pull(b)).entries()) {
      nodes.set(step.name, { step, x: column * (NODE.width + NODE.gapX), y: row * (NODE.height + NODE.gapY) });
    }
  }
  return nodes;
}

/** An edge that skips a layer runs along the gap between two rows, so that it passes behind no step. */
function edge(from: Node, to: Node): Markup {
  const [x1, y1, x2, y2] = [from.x + NODE.width, from.y + NODE.height / 2, to.x - 6, to.y + NODE.height / 2];
  const curve = (xa: number, ya: number, xb: number, yb: number): string =>
    `C${(xa + xb) / 2} ${ya} ${(xa + xb) / 2} ${yb} ${xb} ${yb}`;
  const lane = Math.min(from.y, to.y) + NODE.height + NODE.gapY / 2;
  const path =
    x2 - x1 < NODE.gapX
      ? curve(x1, y1, x2, y2)
      : `${curve(x1, y1, x1 + NODE.gapX, lane)}H${to.x - NODE.gapX}${curve(to.x - NODE.gapX, lane, x2, y2)}`;
  return html`<path class="edge" d="M${x1} ${y1}${path}"/><path class="arrow" d="M${x2 - 1} ${y2 - 4}l7 4l-7 4z"/>`;
}

function box({ step, x, y }: Node, windows: WindowRecord[]): Markup {
  const progress = `${formatCount(countDone(windows))}/${formatCount(windows.length)} done`;
  return html`<g class="node" transform="translate(${x} ${y})">
    <title>${step.name}${step.needs.length > 0 && `, after ${step.needs.join(', ')}`}</title>
    <rect width="${NODE.width}" height="${NODE.height}" rx="8"/>
    <circle class="${mostUrgentState(windows)}" cx="16" cy="19" r="4.5"/>
    <text x="28" y="24">${truncate(step.name, NODE.nameColumns)}</text>
    <text class="axis" x="12" y="43">${describeCadence(step)} · ${progress}</text></g>`;
}

export function stepGraph(steps: StepRecord[], windows: Map<string, WindowRecord[]>): Markup {
  const byName = place(steps);
  const nodes = [...byName.values()];
  const width = Math.max(...nodes.map(({ x }) => x)) + NODE.width + 2;
  const height = Math.max(...nodes.map(({ y }) => y)) + NODE.height + NODE.gapY;
  const edges = nodes.map((node) =>
    node.step.needs.map((need) => {
      const from = byName.get(need);
      return from && from.x < node.x && edge(from, node);
    }),
  );
  return html`<div class="scroll">
    <svg class="graph" width="${width}" height="${height}" viewBox="-1 -1 ${width} ${height}" role="img" aria-label="Step graph">
      ${edges}${nodes.map((node) => box(node, windows.get(node.step.name) ?? []))}
    </svg></div>`;
}
