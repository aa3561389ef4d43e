import type { DateRange } from '../calendar/types';
import { jsonBytes, within } from '../payload';
import { shorten } from '../text';

import { attemptsOf, nameWindow, pack, type StepProgress, statesOf, windowKey, windowsOf } from './progress';
import type { WindowRecord, WindowStatus } from './types';

/** Timelines are kept for this many windows that ended well; the history has the others. */
const PLAIN_DETAILS = 500;
const NOTABLE_DETAILS = 2000;

export interface LedgerStep extends Omit<StepProgress, 'states' | 'attempts'> {
  windows: (DateRange | null)[];
  states: WindowStatus[];
  attempts: number[];
}

export type Detail = Partial<Omit<WindowRecord, 'step' | 'from' | 'to' | 'each' | 'status'>>;

/** The state of every window of a run, and what else is known about the notable and the recent ones. */
export class Ledger {
  readonly steps: LedgerStep[];
  private readonly notable = new Map<string, WindowRecord>();
  private readonly plain = new Map<string, WindowRecord>();
  private readonly packed = new Map<LedgerStep, StepProgress>();
  /** Kept as windows change, since a run counts them each time that one ends. */
  private readonly counts = new Map<WindowStatus, number>();

  constructor(progress: StepProgress[], details: WindowRecord[] = []) {
    this.steps = progress.map((step) => {
      const windows = windowsOf(step);
      const [states, attempts] = [statesOf(step), attemptsOf(step)];
      return {
        ...step,
        windows,
        states: windows.map((_, index) => states[index] ?? 'pending'),
        attempts: windows.map((_, index) => attempts[index] ?? 0),
      };
    });
    for (const { states } of this.steps) for (const state of states) this.tally(state, 1);
    for (const window of details) this.keep(window);
  }

  /** `detail.attempts` are added to those that the window has had. */
  set(step: LedgerStep, index: number, status: WindowStatus, detail: Detail = {}): void {
    this.tally(step.states[index] ?? 'pending', -1);
    this.tally(status, 1);
    step.states[index] = status;
    step.attempts[index] = (step.attempts[index] ?? 0) + (detail.attempts ?? 0);
    this.packed.delete(step);
    const window = this.bare(step, index);
    this.notable.delete(windowKey(window));
    this.plain.delete(windowKey(window));
    this.keep({ ...window, ...detail, attempts: window.attempts });
  }

  count(...statuses: WindowStatus[]): number {
    return statuses.reduce((sum, status) => sum + (this.counts.get(status) ?? 0), 0);
  }

  get size(): number {
    return this.steps.reduce((sum, { windows }) => sum + windows.length, 0);
  }

  progress(): StepProgress[] {
    return this.steps.map((step) => {
      const { name, window, ranges, states, attempts } = step;
      const progress = this.packed.get(step) ?? {
        name,
        window,
        ranges,
        states: pack(states),
        attempts: pack(attempts),
      };
      this.packed.set(step, progress);
      return progress;
    });
  }

  /** Every window if all fit; otherwise the notable ones, and then the latest. */
  list(bytes: number): { windows: WindowRecord[]; windowsCut?: true } {
    if (this.size * 100 < bytes) {
      const all = this.steps.flatMap((step) =>
        step.windows.map((_, index) => {
          const window = this.bare(step, index);
          return this.notable.get(windowKey(window)) ?? this.plain.get(windowKey(window)) ?? window;
        }),
      );
      if (jsonBytes(all) <= bytes) return { windows: all };
    }
    return { windows: this.details(bytes), windowsCut: true };
  }

  details(bytes: number): WindowRecord[] {
    const notable = [...this.notable.values()];
    let kept = within(bytes * 0.8, notable);
    if (kept.length < notable.length) kept = within(bytes * 0.8, brief(notable));
    const recent = within(bytes - jsonBytes(kept), [...this.plain.values()].reverse());
    return [...kept, ...recent.reverse()];
  }

  private tally(status: WindowStatus, change: number): void {
    this.counts.set(status, this.count(status) + change);
  }

  private bare({ name, windows, states, attempts }: LedgerStep, index: number): WindowRecord {
    return {
      ...nameWindow(name, windows[index]),
      attempts: attempts[index] ?? 0,
      status: states[index] ?? 'pending',
    };
  }

  private keep(window: WindowRecord): void {
    const isNotable = window.error !== undefined || window.results !== undefined;
    if (isNotable) {
      const isConsequence = window.status === 'skipped' || window.status === 'pending';
      if (this.notable.size < (isConsequence ? NOTABLE_DETAILS / 10 : NOTABLE_DETAILS))
        this.notable.set(windowKey(window), window);
    } else if (window.timeline) {
      this.plain.set(windowKey(window), window);
      if (this.plain.size > PLAIN_DETAILS) this.plain.delete(this.plain.keys().next().value ?? '');
    }
  }
}

/** Problems first, and only their cause; of results, only the first row. */
function* brief(windows: WindowRecord[]): Iterable<WindowRecord> {
  const isProblem = ({ status }: WindowRecord): boolean => status === 'failed' || status === 'unknown';
  for (const { statement, timeline, error, results, ...window } of [
    ...windows.filter(isProblem),
    ...windows.filter((other) => !isProblem(other)),
  ]) {
    const firstRows = results?.map((result) =>
      result.rows.length > 1 ? { ...result, rows: result.rows.slice(0, 1), cut: true } : result,
    );
    yield { ...window, error: error && shorten(error, 300), results: firstRows };
  }
}
