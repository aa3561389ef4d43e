import assert from 'node:assert/strict';
import type { DateRange } from '../../model/calendar/types';
import { rangeFlags, type Suite } from '../lab';
import { interleave, type Sample } from '../measure';
import { atMost, timed } from '../results';
import { contentOf, emptyTable, loadedSpark, workload } from '../tables';

const TABLE = 'bench.daily_sales';
const WARM_UP = { from: '2024-01-01', to: '2024-01-08' };

/** What comparing, staging and keeping add to a run over dates that have rows already. */
function aside(name: 'daily' | 'report', days: DateRange): Suite {
  return async (lab) => {
    const url = await loadedSpark(lab);
    await emptyTable(url, TABLE);
    const rest = [lab.file('aside.sql', workload(name)), ...rangeFlags(lab.options.smoke ? WARM_UP : days), '-u', url];
    await lab.command(['run', ...rest]);
    const content = await contentOf(url, TABLE);
    const way = (command: string, ...flags: string[]) => ({
      name: [command, ...flags].join(' '),
      async run(): Promise<Sample> {
        const sample = await lab.command([command, ...rest, ...flags, '--id', `aside-${command}`]);
        assert.deepEqual(await contentOf(url, TABLE), content, 'every run leaves the same rows');
        if (flags.includes('--keep-old'))
          await lab.command(['kept', 'aside-run', '--drop', '--table', TABLE, '-u', url]);
        return sample;
      },
    });
    const { plain, diff, stage, keep } = await interleave(
      { plain: way('run'), diff: way('diff'), stage: way('run', '--stage'), keep: way('run', '--keep-old') },
      lab.options,
    );
    return [
      timed('A plain run', plain),
      atMost('`diff` over that', diff.seconds / plain.seconds, 1.5),
      atMost('`--stage` over that', stage.seconds / plain.seconds, 2),
      atMost('`--keep-old` over that', keep.seconds / plain.seconds, 2),
    ];
  };
}

export const ASIDE_SUITES: Record<string, Suite> = {
  'aside-daily': aside('daily', { from: '2024-01-01', to: '2024-03-31' }),
  'aside-report': aside('report', { from: '2024-01-01', to: '2024-12-31' }),
};
