import { MAIN, type Suite } from '../lab';
import { interleave, type Sample, timeProcess } from '../measure';
import { memory, timed } from '../results';

export const startup: Suite = async (lab) => {
  const script = lab.file('select.sql', "SELECT '${date_start}', '${date_end}'");
  const args = ['run', script, '--from', '2024-01', '--to', '2024-01', '-u', await lab.spark()];
  const run = (): Promise<Sample> => lab.command(args);
  await run();
  const { select, help } = await interleave(
    {
      select: { name: 'one-window SELECT', run },
      help: { name: '--help', run: () => timeProcess([MAIN, '--help'], lab.folder) },
    },
    lab.options,
  );
  return [
    timed('A one-window `SELECT`, the whole command', select, 3),
    memory('Its peak memory', select, 300),
    timed('`--help`', help, 0.3),
  ];
};
