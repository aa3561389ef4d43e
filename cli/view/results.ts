import type { Cell, QueryResult, RunRecord } from '../../model/record/types';
import { describeDates, windowsByStep } from './window-states';

export interface StepResult extends QueryResult {
  title: string;
}

/**
 * Results of one step that have the same columns become one table, with leading columns for the window and the
 * query wherever there are several. Twelve monthly counts then read as twelve rows.
 */
export function mergeResults(record: RunRecord): StepResult[] {
  const merged = new Map<string, StepResult>();
  for (const [step, windows] of windowsByStep(record)) {
    for (const window of windows) {
      const add = (key: unknown, result: QueryResult): void => {
        const labels: [string, Cell][] = [];
        if (windows.length > 1) labels.push(['window', describeDates(window)]);
        if (result.name !== undefined) labels.push(['query', result.name]);
        const columns = [...labels.map(([column]) => column), ...result.columns];
        const id = JSON.stringify([step, key, columns]);
        const target = merged.get(id) ?? { title: step, columns, rows: [] };
        for (const row of result.rows) target.rows.push([...labels.map(([, cell]) => cell), ...row]);
        target.cut ||= result.cut;
        merged.set(id, target);
      };
      const results = window.results ?? [];
      if (window.total === undefined) {
        for (const [index, result] of results.entries()) add(result.name === undefined ? index : 'named', result);
      } else {
        // Each query gave one number, under whatever column name.
        for (const result of results) add('named', { ...result, columns: ['value'] });
        add('named', { name: '(total)', columns: ['value'], rows: [[window.total]] });
      }
    }
  }
  return [...merged.values()];
}

export function exportedRows(record: RunRecord): number | undefined {
  const counts = record.windows.flatMap((window) => window.exportedRows ?? []);
  return counts.length > 0 ? counts.reduce((sum, count) => sum + count, 0) : undefined;
}
