import editDistance from 'leven';

/** A sentence with a leading space, or nothing where no name is close. */
export function didYouMean(name: string, known: string[]): string {
  if (known.length === 0 || name.length > 200) return '';
  const closest = nearest(name, known);
  return closest.name !== name && closest.edits <= Math.max(2, name.length / 3)
    ? ` Did you mean "${closest.name}"?`
    : '';
}

/** The candidate that the fewest edits lead to, whatever the case or the order of words (`end_date`). */
export function nearest(name: string, candidates: readonly string[]): { name: string; edits: number } {
  const written = name.toLowerCase();
  const swapped = written.split('_').reverse().join('_');
  return candidates
    .map((candidate) => {
      const known = candidate.toLowerCase();
      return { name: candidate, edits: Math.min(editDistance(written, known), editDistance(swapped, known) + 1) };
    })
    .reduce((best, other) => (other.edits < best.edits ? other : best));
}
