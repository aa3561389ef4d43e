import { join } from 'node:path';
import { type BackfillInput, createBackfill, type Plan } from '../../index';
import { folderWith } from '../support/command';

export const JANUARY = { from: '20240101', to: '20240131' };
export const IN_WINDOW = "dt BETWEEN '${date_start}' AND '${date_end}'";

export function copy(from: string, to: string): string {
  return `INSERT OVERWRITE TABLE ${to} PARTITION (dt) SELECT * FROM ${from} WHERE ${IN_WINDOW}`;
}

/** Plans without a warehouse. */
export function plan(input: BackfillInput): Promise<Plan> {
  return createBackfill().plan(input);
}

export function planFile(text: string | Buffer, input: BackfillInput = {}, others = {}): Promise<Plan> {
  return plan({ script: join(folderWith({ 'pipeline.yaml': text, ...others }), 'pipeline.yaml'), ...input });
}

export function needsOf({ steps }: Pick<Plan, 'steps'>): Record<string, string[]> {
  return Object.fromEntries(steps.map(({ name, needs }) => [name, needs]));
}
