/** Temporal takes 2 MB in one payload. */
export const PAYLOAD_BYTES = 1_700_000;

export function jsonBytes(value: unknown): number {
  const text = JSON.stringify(value) ?? '';
  // No UTF-16 unit takes more than three bytes.
  return text.length + 2 * text.replace(/[\0-\x7f]+/g, '').length;
}

/** The first items that fit. */
export function within<T>(bytes: number, items: Iterable<T>): T[] {
  const kept: T[] = [];
  let left = bytes;
  for (const item of items) {
    left -= jsonBytes(item) + 1;
    if (left < 0) break;
    kept.push(item);
  }
  return kept;
}
