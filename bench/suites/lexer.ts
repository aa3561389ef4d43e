import { MAX_SCRIPT_BYTES } from '../../planning/script/limits';
import { type Suite, statementsOf } from '../lab';
import { type Contender, interleave } from '../measure';
import { atMost, type Result, timeOf } from '../results';

/** So that each sample is long enough to time. */
const REPEATS = 5;
/** Linear is 10. The rest allows for the garbage collector; a quadratic cost would be near 100. */
const MOST_GROWTH = 15;

const repeated = (text: string, bytes: number): string => text.repeat(Math.floor(bytes / text.length));

const SHAPES: Record<string, (bytes: number) => string> = {
  'many statements': (bytes) =>
    repeated(
      "-- a note; it's here\nINSERT INTO t SELECT /*+ X */ `a;b`, 'c;\\'d' FROM s WHERE dt = '${date_start}';\n",
      bytes,
    ),
  'one long statement': (bytes) => `SELECT 1${repeated(", CASE WHEN dt < date_end THEN 'a' /* b */ END", bytes - 10)}`,
};

/** Reads a script of the largest size that is accepted, and one of a tenth of it: tokens, statements and placeholders. */
export const lexer: Suite = async (lab) => {
  const results: Result[] = [];
  for (const [shape, scriptOf] of Object.entries(SHAPES)) {
    const reading = (bytes: number): Contender => ({
      name: `${shape}, ${Math.round(bytes / 1024)} KB`,
      run: async () => {
        const [script, started] = [scriptOf(bytes), performance.now()];
        for (let turn = 0; turn < REPEATS; turn++) statementsOf(script, { from: '2024-01-01', to: '2024-01-31' });
        return { seconds: (performance.now() - started) / 1000 / REPEATS };
      },
    });
    const contenders = { small: reading(MAX_SCRIPT_BYTES / 10), large: reading(MAX_SCRIPT_BYTES) };
    await contenders.large.run();
    const { small, large } = await interleave(contenders, lab.options);
    results.push(
      { what: `Reading ${contenders.large.name}`, measured: `${timeOf(large)}; a tenth of it ${timeOf(small)}` },
      atMost('Cost of ten times the text', large.seconds / small.seconds, MOST_GROWTH),
    );
  }
  return results;
};
