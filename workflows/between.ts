import { sleep } from '@temporalio/workflow';
import { reading } from './calls';
import type { RunState } from './run-state';

/** Follows the hours in which windows may start, with a durable timer for each change, until the workflow ends. */
export async function keepHours(run: RunState, between: string, onChange: (isOpen: boolean) => void): Promise<never> {
  for (;;) {
    // An activity, since the host's time zones may change before a replay.
    const { isOpen, until } = await reading('Look at the clock', { retry: { maximumInterval: '10s' } }).backfillHours(
      between,
    );
    run.waitsUntil = isOpen ? undefined : new Date(until).toISOString();
    onChange(isOpen);
    await sleep(Math.max(100, until - Date.now()));
    onChange(false);
  }
}
