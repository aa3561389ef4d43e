import type { RunRecord } from '../../index';
import type { Stage } from './stage';
import { daysOf } from './workloads';

/** Every row of a table, in order, as text. */
export async function contentOf(stage: Stage, table: string, days?: string[]): Promise<string[]> {
  const filter = days ? ` WHERE dt IN (${days.map((day) => `'${day}'`)})` : '';
  return (await stage.sql(`SELECT dt, id, payload FROM ${table}${filter}`)).map(String).sort();
}

/** Does for each window in doubt what its error advises, and gives the flags for `resume`. */
export async function settle(stage: Stage, record: RunRecord, table: string, reference: string): Promise<string[]> {
  const flags: string[] = [];
  await stage.sql(`MSCK REPAIR TABLE ${table}`);
  for (const { status, from, to } of record.windows) {
    if (status !== 'unknown' || !from || !to) continue;
    const days = daysOf({ from, to });
    const [found, wanted] = await Promise.all([contentOf(stage, table, days), contentOf(stage, reference, days)]);
    // Too many rows are left as they are, for the final comparison to find.
    if (found.length >= wanted.length) {
      flags.push('--mark-done', from);
    } else {
      await stage.sql(...days.map((day) => `ALTER TABLE ${table} DROP IF EXISTS PARTITION (dt = '${day}')`));
      flags.push('--redo', from);
    }
  }
  return flags;
}

/** Switches off both guards of an append: it is sent again unchecked, and onto dates that have rows. */
export function overrule({ windows }: RunRecord): string[] {
  return [
    '--allow-append',
    ...windows.flatMap(({ status, from }) => (status === 'unknown' ? ['--redo', `${from}`] : [])),
  ];
}
