import type { TableFacts } from '../../model/tables';
import type { SkippedPartition } from '../../planning/compaction/batch-result';
import { isRefusal } from '../engines/queries';
import type { FileStyle } from './rewriter';
import type { StagedPartition } from './staging-table';
import type { Workbench } from './workbench';

/** Gives each partition the style that it was judged to have. Those that have none, or one that the server refuses, are skipped. */
export async function withStyles(
  bench: Workbench,
  table: TableFacts,
  partitions: StagedPartition[],
  judged: Map<string, FileStyle | string>,
  skipped: SkippedPartition[],
): Promise<StagedPartition[]> {
  const styled = partitions.flatMap((partition) => {
    const style = judged.get(partition.name);
    if (typeof style === 'object') return [{ ...partition, style }];
    skipped.push({ name: partition.name, reason: style ?? '' });
    return [];
  });
  const refused: StagedPartition[] = [];
  for (const group of byStyle(styled)) {
    await inStyle(bench, table, group[0]?.style, () => Promise.resolve()).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      const reason = `the server will not write files as they are now: ${error.message}`;
      skipped.push(...group.map(({ name }) => ({ name, reason })));
      refused.push(...group);
    });
  }
  return styled.filter((partition) => !refused.includes(partition));
}

/** One statement writes in one style. */
export function byStyle(partitions: StagedPartition[]): StagedPartition[][] {
  const keyOf = ({ style }: StagedPartition): string => JSON.stringify(style);
  return [...new Set(partitions.map(keyOf))].map((key) => partitions.filter((partition) => keyOf(partition) === key));
}

/** A text codec is taken back afterwards, since Hive would apply it to the results of later queries too. */
export async function inStyle(
  bench: Workbench,
  table: TableFacts,
  style: FileStyle | undefined,
  write: () => Promise<unknown>,
): Promise<void> {
  await applyStyle(bench, table, style);
  await write();
  if (style && table.fileFormat === 'text') await applyStyle(bench, table, { ...style, codec: 'none' });
}

async function applyStyle({ session, rewriter }: Workbench, table: TableFacts, style?: FileStyle): Promise<void> {
  const settings = style ? rewriter.styleSettings(table.fileFormat, style) : {};
  for (const [key, value] of Object.entries(settings)) await session.query(`SET ${key}=${value}`);
}
