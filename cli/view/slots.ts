export interface Span {
  /** Milliseconds since the epoch. */
  start: number;
  end: number;
}

/** Puts each span in the first slot that is free. The number of slots is then the most that ran at once. */
export function packIntoSlots<Item extends Span>(spans: Item[]): Item[][] {
  const slots: Item[][] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start)) {
    const free = slots.find((slot) => (slot.at(-1)?.end ?? 0) <= span.start);
    if (free) free.push(span);
    else slots.push([span]);
  }
  return slots;
}
