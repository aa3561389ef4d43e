import type { Setting } from '../../model/dialect';
import { BackfillError } from '../../model/errors';
import type { TableFacts } from '../../model/tables';
import { isOfLines } from '../../planning/compaction/policy';
import { type CommitterChooser, preambleOf } from './chooser';
import { committerSettings } from './committer';

/** The settings under which a swap replaces a table's partitions. It throws where there are none. */
export async function committerForSwap(
  chooser: CommitterChooser,
  table: TableFacts,
  conf: Record<string, string>,
): Promise<{ settings: Setting[]; warning?: string }> {
  const { settings, finding } = await chooser.choose([
    {
      table: table.name,
      location: table.location,
      // Lines are written through a table of our own.
      fileFormat: isOfLines(table) ? 'text' : table.fileFormat,
      options: isOfLines(table) ? {} : committerSettings(table.properties),
      dynamic: table.partitionColumns.length > 0,
      preamble: preambleOf(conf),
    },
  ]);
  if (finding?.level === 'refusal') throw new BackfillError('unsafe-script', `${finding.message} ${finding.remedy}`);
  return { settings, warning: finding?.message };
}
