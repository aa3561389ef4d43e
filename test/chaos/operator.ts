import type { RunRecord } from '../../index';
import type { Stage } from './stage';

/** Every row of a table, in order, as text. */
export async function contentOf(stage: Stage, table: string): Promise<string[]> {
  return (await stage.sql(`SELECT dt, id, payload FROM ${stage.home}${table}`)).map(String).sort();
}

/** Switches off both guards of an append: it is sent again unchecked, and onto dates that have rows. */
export function overrule({ windows }: RunRecord): string[] {
  return [
    '--allow-append',
    ...windows.flatMap(({ status, from }) => (status === 'unknown' ? ['--redo', `${from}`] : [])),
  ];
}
