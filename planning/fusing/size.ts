export const MOST_DAYS = 32;
/** For days whose cost is not known, or grows with their number. Runs of no more days are not fused at all. */
export const FEW_DAYS = 7;
/** Up to here a statement's time is mostly its fixed cost, so fewer statements win even on an idle cluster. */
const LIGHT_BYTES = 32 * 2 ** 20;
/** From here the fixed cost no longer counts, and a failure would waste much. */
const HEAVY_BYTES = 2 ** 30;

/** How many of `count` days go into a group, when each adds `bytesPerDay` to what it reads, and `cap` may run at once. */
export function groupSize(count: number, cap: number, most: number, bytesPerDay: number | undefined): number {
  const fillsSlots = Math.ceil(count / cap);
  const paying =
    bytesPerDay === undefined
      ? FEW_DAYS
      : Math.max(LIGHT_BYTES / bytesPerDay, Math.min(fillsSlots, HEAVY_BYTES / bytesPerDay));
  const size = Math.max(1, Math.floor(Math.min(most, paying)));
  return Math.ceil(count / Math.ceil(count / size));
}

/** Among lighter days, hardly any is heavy enough to be worth the search. */
const SEARCHED_FROM_BYTES = 4 * 2 ** 20;
const MOST_SPLITS = 32;

/**
 * The days that each read a whole group's worth more than the usual day. It weighs them by the month, and halves what
 * is too heavy, the heaviest first. `weigh` gives what some days add to a statement.
 */
export async function findHeavyDays<Day>(
  days: Day[],
  { size, bytesPerDay }: { size: number; bytesPerDay: number },
  weigh: (pieces: Day[][]) => Promise<number[]>,
): Promise<Day[]> {
  if (bytesPerDay < SEARCHED_FROM_BYTES) return [];
  const suspects: { piece: Day[]; excess: number }[] = [];
  const heavy: Day[] = [];
  const cut = async (whole: Day[], length: number): Promise<void> => {
    const pieces = Array.from({ length: Math.ceil(whole.length / length) }, (_, n) =>
      whole.slice(n * length, (n + 1) * length),
    );
    const weights = await weigh(pieces);
    for (const [n, piece] of pieces.entries()) {
      const excess = (weights[n] ?? 0) - piece.length * bytesPerDay;
      if (excess <= Math.max(LIGHT_BYTES, size * bytesPerDay)) continue;
      if (piece.length === 1) heavy.push(...piece);
      else suspects.push({ piece, excess });
    }
  };
  // A short range is its own average, so only its halves can stand out.
  await cut(days, Math.min(MOST_DAYS, Math.ceil(days.length / 2)));
  for (let splits = 0; splits < MOST_SPLITS; splits++) {
    const { piece } = suspects.sort((a, b) => a.excess - b.excess).pop() ?? {};
    if (!piece) break;
    await cut(piece, Math.ceil(piece.length / 2));
  }
  return heavy;
}
