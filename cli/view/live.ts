import type { RunRecord } from '../../model/record/types';
import { describeChanges, hasBegun } from './changes';
import { drawFrame } from './frame';
import { inColour, withoutColour } from './symbols';
import { clean } from './typesetting';

export interface Progress {
  update(record: RunRecord): void;
  /** Prints a line that stays, above the live view. */
  note(line: string): void;
  /** Takes the live view off the screen. Later updates are ignored. */
  stop(): void;
}

const ERASE_LINE = '\x1b[2K';
const ERASE_BELOW = '\x1b[J';
const HIDE_CURSOR_AND_STOP_WRAPPING = '\x1b[?25l\x1b[?7l';
const RESTORE_CURSOR_AND_WRAPPING = '\x1b[?7h\x1b[?25h';
const MOST_CAUSES = 2;

/**
 * Between frames the cursor rests, visible, on a blank line above the view. A resize rewraps the view to an
 * unknown height, but what is on the screen of it is still below the cursor. (Lines that the rewrap pushes into the
 * scrollback are out of reach.) Stray output lands on the blank line, and even a killed process leaves the terminal
 * in order.
 */
function liveView(stream: NodeJS.WriteStream): Progress {
  const paint = process.env.NO_COLOR ? withoutColour : inColour;
  let latest: RunRecord | undefined;
  let onScreen = '';
  let stopped = false;

  function draw(): void {
    if (!latest || stopped) return;
    // The last column stays free: terminals disagree on where the cursor is after writing there.
    const canvas = { columns: (stream.columns || 80) - 1, rows: Math.max(1, (stream.rows || 24) - 1), paint };
    const lines = drawFrame(latest, canvas, Date.now(), MOST_CAUSES);
    const frame = ['', ...lines].map((line) => ERASE_LINE + line).join('\r\n');
    if (frame === onScreen) return;
    onScreen = frame;
    const backToTop = `\x1b[${lines.length}A\r`;
    stream.write(HIDE_CURSOR_AND_STOP_WRAPPING + frame + ERASE_BELOW + backToTop + RESTORE_CURSOR_AND_WRAPPING);
  }

  function erase(): void {
    // In two parts, because erasing downwards from the top corner makes tmux save the screen to its history.
    if (onScreen) stream.write(`\r${ERASE_LINE}\x1b[B${ERASE_BELOW}\x1b[A`);
    onScreen = '';
  }

  function redraw(): void {
    erase();
    draw();
  }

  function stop(): void {
    stopped = true;
    erase();
    stream.off('resize', redraw);
    process.off('exit', stop);
  }

  stream.on('resize', redraw);
  process.on('exit', stop);
  return {
    update(record: RunRecord): void {
      latest = record;
      draw();
    },
    note(line: string): void {
      erase();
      stream.write(`${clean(line)}\n`);
      draw();
    },
    stop,
  };
}

function plainLines(stream: NodeJS.WriteStream): Progress {
  let latest: RunRecord | undefined;
  let stopped = false;
  return {
    update(record: RunRecord): void {
      if (stopped || !(latest || hasBegun(record))) return;
      const lines = describeChanges(latest, record);
      if (lines.length > 0) stream.write(`${lines.join('\n')}\n`);
      latest = record;
    },
    note(line: string): void {
      stream.write(`${clean(line)}\n`);
    },
    stop(): void {
      stopped = true;
    },
  };
}

/** A live view on a terminal, and a line for each change anywhere else. */
export function createProgress(stream: NodeJS.WriteStream): Progress {
  return stream.isTTY && process.env.TERM !== 'dumb' ? liveView(stream) : plainLines(stream);
}
