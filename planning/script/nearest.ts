/** The candidate that the fewest edits lead to, whatever the case. */
export function nearest(name: string, candidates: readonly string[]): { name: string; edits: number } {
  return candidates
    .map((candidate) => ({ name: candidate, edits: editDistance(name.toLowerCase(), candidate.toLowerCase()) }))
    .reduce((best, other) => (other.edits < best.edits ? other : best));
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const replaced = (row[j] as number) + (from[i] === to[j] ? 0 : 1);
      next.push(Math.min(replaced, (row[j + 1] as number) + 1, (next[j] as number) + 1));
    }
    row = next;
  }
  return row[to.length] as number;
}
