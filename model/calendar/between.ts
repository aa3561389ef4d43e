import { BackfillError } from '../errors';

const DAY_MINUTES = 24 * 60;
const MINUTE_MS = 60_000;

interface Hours {
  /** Minutes after midnight. */
  from: number;
  to: number;
  zone?: string;
}

/** `22:00-06:00`, or with its zone: `22:00-06:00 Asia/Shanghai`. */
export function parseHours(text: string): Hours {
  const [, ...parts] = /^\s*(\d\d?):([0-5]\d)\s*-\s*(\d\d?):([0-5]\d)(?:\s+(\S+))?\s*$/.exec(text) ?? [];
  const [from = Number.NaN, to = Number.NaN] = [0, 2].map((at) => Number(parts[at]) * 60 + Number(parts[at + 1]));
  if (!(from < DAY_MINUTES && to <= DAY_MINUTES && from !== to))
    throw new BackfillError(
      'invalid-input',
      `--between takes two different times of day, such as 22:00-06:00, not "${text}".`,
    );
  return { from, to, zone: parts[4] };
}

/** Whether windows may start now, and until when that holds. It asks the host's time zones, so not for a workflow. */
export function hoursAt(text: string, now: number): { isOpen: boolean; until: number } {
  const { from, to, zone = 'UTC' } = parseHours(text);
  const clock = clockIn(zone, { hour: 'numeric', minute: 'numeric' });
  const isOpenAt = (moment: number): boolean => {
    const [hour = 0, minute = 0] = clock.format(moment).split(':').map(Number);
    const time = hour * 60 + minute;
    return from < to ? from <= time && time < to : from <= time || time < to;
  };
  const isOpen = isOpenAt(now);
  // Minute by minute, which no change of the clocks can mislead.
  let until = Math.floor(now / MINUTE_MS + 1) * MINUTE_MS;
  while (isOpenAt(until) === isOpen && until < now + 2 * DAY_MINUTES * MINUTE_MS) until += MINUTE_MS;
  return { isOpen, until };
}

export function clockIn(timeZone: string, fields: Intl.DateTimeFormatOptions): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone, hourCycle: 'h23', ...fields });
  } catch {
    throw new BackfillError(
      'invalid-input',
      `"${timeZone}" is not a time zone. Give a name such as UTC or Asia/Shanghai.`,
    );
  }
}
