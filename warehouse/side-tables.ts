// The tables that a run makes beside its targets. Their names lead back to the target and the run.
import { createHash } from 'node:crypto';
import { LABEL, type Label } from '../model/aside';
import { quoteString } from '../script/sql/quote';

export type SideKind = 'compact' | 'stage' | 'kept';

/** Beside its target, and named after it. The first hash keeps long or odd names apart. */
export function sidePrefix(target: string, kind: SideKind): { database: string; prefix: string } {
  const dot = target.lastIndexOf('.');
  const stem = target.slice(dot + 1, dot + 61).replace(/\W/g, '_');
  return { database: target.slice(0, dot), prefix: `${stem}__${kind}_${digest(target, 8)}_` };
}

/** The same for the same run and `unit`, so that a later attempt finds what an earlier one made. */
export function sideName(target: string, kind: SideKind, runId: string, unit: unknown): string {
  const { database, prefix } = sidePrefix(target, kind);
  return `${database}.${prefix}${runMark(runId)}_${digest(JSON.stringify(unit), 12)}`;
}

export function runMark(runId: string): string {
  return digest(runId, 8);
}

/** Hex, since Spark hides any value that holds a word like `url`, and escapes nothing. */
export function hexOf(value: unknown): string {
  return Buffer.from(JSON.stringify(value)).toString('hex');
}

export function propertyList(properties: Record<string, string>): string {
  return Object.entries(properties)
    .map(([key, value]) => `${quoteString(key)}=${quoteString(value)}`)
    .join(', ');
}

export function digest(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}

/** The name and the properties of a table of staged rows. */
export function stageOf(label: Label, unit: unknown): { name: string; properties: string } {
  return {
    name: sideName(label.table, 'stage', label.id, [label.origin, unit]),
    properties: propertyList({ [LABEL]: hexOf(label) }),
  };
}
