import { createHash } from 'node:crypto';

export type FaultKind =
  'kill worker' | 'suspend worker' | 'cut Thrift' | 'stall Thrift' | 'kill Temporal' | 'kill Spark';

export interface Fault {
  kind: FaultKind;
  /** It strikes once a run has sent this many more writes, and `delayMs` has passed. With none, at any stage. */
  afterWrites: number;
  delayMs: number;
  /** How long a stall or an absence of Temporal lasts. Some outlast the heartbeat timeout. */
  lastsMs: number;
}

/** Every kind comes up in each 25 faults. Spark's turn is rare, since its restart holds up all runs. */
const DECK: [FaultKind, number][] = [
  ['kill worker', 6],
  ['suspend worker', 4],
  ['cut Thrift', 8],
  ['stall Thrift', 4],
  ['kill Temporal', 2],
  ['kill Spark', 1],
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
    afterWrites: random() < 0.1 ? 0 : 1 + Math.floor(random() * 4),
    delayMs: Math.round(random() * 3000),
    lastsMs: Math.round(random() ** 2 * 25_000),
  }));
}

function generator(seed: number): () => number {
  let drawn = 0;
  return () => createHash('sha256').update(`${seed}/${drawn++}`).digest().readUInt32BE() / 2 ** 32;
}
