import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FaultProxy } from '../support/fault-proxy';

export type FaultKind =
  'kill worker' | 'suspend worker' | 'cut Thrift' | 'stall Thrift' | 'kill Temporal' | 'kill warehouse';

export interface Fault {
  kind: FaultKind;
  /** Resolves when it is time to strike. `over` aborts once nobody waits for that any more. */
  moment(proxy: FaultProxy, over: AbortSignal): Promise<void>;
  /** How long a stall or an absence of Temporal lasts. Some outlast the heartbeat timeout. */
  lastsMs: number;
}

const WRITE = /(?<!EXPLAIN[ A-Z]{0,12})(?:INSERT (?:OVERWRITE|INTO)|(?:CREATE|ALTER|DROP) TABLE)/g;

/** Every kind comes up in each 25 faults. The warehouse's turn is rare, since its restart holds up all runs. */
const DECK: [FaultKind, number][] = [
  ['kill worker', 6],
  ['suspend worker', 4],
  ['cut Thrift', 8],
  ['stall Thrift', 4],
  ['kill Temporal', 2],
  ['kill warehouse', 1],
];

/** The seed fixes the faults, their order and their delays. Which statement each one meets is up to the machine. */
export function drawFaults(seed: number, count: number): Fault[] {
  const random = generator(seed);
  const shuffled = (kinds: FaultKind[]): FaultKind[] =>
    kinds
      .map((kind) => ({ kind, place: random() }))
      .sort((a, b) => a.place - b.place)
      .map(({ kind }) => kind);

  // One of each comes first, so that a short run meets them all.
  const kinds = shuffled(DECK.map(([kind]) => kind));
  while (kinds.length < count) kinds.push(...shuffled(DECK.flatMap(([kind, share]) => Array(share).fill(kind))));
  return kinds.slice(0, count).map((kind) => ({
    kind,
    moment: afterWrites(random() < 0.1 ? 0 : 1 + Math.floor(random() * 4), Math.round(random() * 3000)),
    lastsMs: Math.round(random() ** 2 * 25_000),
  }));
}

/** Once a run has sent this many more writes, and the delay has passed. With none, at any stage. */
function afterWrites(count: number, delayMs: number): Fault['moment'] {
  return async (proxy, over) => {
    const since = proxy.sent.length;
    while (!over.aborted && (proxy.sent.slice(since).match(WRITE)?.length ?? 0) < count) await sleep(100);
    await sleep(delayMs);
  };
}

function generator(seed: number): () => number {
  let drawn = 0;
  return () => createHash('sha256').update(`${seed}/${drawn++}`).digest().readUInt32BE() / 2 ** 32;
}
