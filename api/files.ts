import { DEFAULTS } from '../model/input/defaults';
import { parseCompactInput, rangeOf } from '../model/input/job';
import type { CompactInput } from '../model/input/schema';
import { sizeBytes } from '../model/input/units';
import type { TableRecord } from '../model/record/types';
import { planTable } from '../planning/compaction/policy';
import { detectEngine } from '../warehouse/engines/detect';
import { countTable } from '../warehouse/inspect/survey';
import { explainStatements, withSession } from '../warehouse/with-session';
import type { Context } from './context';

export type FilesInput = Pick<CompactInput, 'table' | 'from' | 'to' | 'dateColumn' | 'dateFormat' | 'targetFileSize'>;

/** Counts the real files of every partition, and plans compaction. Needs no Temporal. */
export async function files(context: Context, given: FilesInput): Promise<TableRecord> {
  const input = parseCompactInput(given);
  const range = rangeOf(input);
  const targetFileSize =
    sizeBytes(input.targetFileSize ?? context.config.defaults?.targetFileSize ?? DEFAULTS.targetFileSize) ?? 0;
  const { warehouse } = await context.warehouse();
  const { table, counted } = await explainStatements(
    `The files of ${input.table} could not be counted`,
    withSession(warehouse, {}, async (session) =>
      countTable(await detectEngine(session), session, input.table, range, input),
    ),
  );
  return planTable(table, counted, { targetFileSize });
}
