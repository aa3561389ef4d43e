import { nearest } from '../script/nearest';

/** A sentence with a leading space, or nothing where no name is close. */
export function didYouMean(name: string, known: string[]): string {
  if (known.length === 0 || name.length > 200) return '';
  const closest = nearest(name, known);
  return closest.name !== name && closest.edits <= Math.max(2, name.length / 3)
    ? ` Did you mean "${closest.name}"?`
    : '';
}
