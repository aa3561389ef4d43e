import type { PlannedBatch } from '../activities/compaction/plan-batches';
import { jsonBytes } from '../model/payload';

import type { StepProgress } from '../model/record/progress';
import type { WindowRecord, WindowStatus } from '../model/record/types';
import { shorten } from '../model/text';
import type { Windows } from './run-state';

/** The batches of a compaction or an undo, as the windows of its record. They are few, so all are always listed. */
export class Batches implements Windows {
  readonly all: WindowRecord[] = [];

  add({ from, to }: Pick<PlannedBatch, 'from' | 'to'>, step = 'compact'): WindowRecord {
    const batch: WindowRecord = { step, from, to, attempts: 0, status: 'pending' };
    this.all.push(batch);
    return batch;
  }

  get size(): number {
    return this.all.length;
  }

  count(...statuses: WindowStatus[]): number {
    return this.all.filter(({ status }) => statuses.includes(status)).length;
  }

  progress(): StepProgress[] {
    return [];
  }

  list(bytes: number): { windows: WindowRecord[] } {
    if (jsonBytes(this.all) <= bytes) return { windows: this.all };
    return {
      windows: this.all.map(({ timeline, error, ...batch }) => ({ ...batch, error: error && shorten(error, 300) })),
    };
  }
}
