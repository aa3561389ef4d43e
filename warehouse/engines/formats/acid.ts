import type { Partition, TableFacts } from '../../../model/tables';
import { type Session, StatementError } from '../../session';
import { textRows } from '../queries';
import type { Figures, FormatAdapter } from './adapter';

import { defaultFolder, dfsPattern, pathOf } from './locations';

/**
 * Hive's transactional tables. Their files always lie in `base_` and `delta_` folders, which is no obstacle to Hive's
 * own compactor. Replaced folders stay until its cleaner comes, and are left out where the server allows `dfs`.
 */
export const acidTables = (folders: FormatAdapter): FormatAdapter => ({
  listPartitions: folders.listPartitions,
  async countFiles(session, table, partitions) {
    const counted = await folders.countFiles(session, table, partitions);
    const live = new Map<string, Figures>();
    for (const partition of partitions) {
      const { files = 0, bytes = 0, listing = '' } = counted.get(partition.name) ?? {};
      const found = files > 1 ? await liveFiles(session, table, partition) : undefined;
      live.set(partition.name, { files, bytes, listing, ...found });
    }
    return live;
  },
});

async function liveFiles(
  session: Session,
  table: TableFacts,
  partition: Partition,
): Promise<Pick<Figures, 'files' | 'bytes'> | undefined> {
  const folder = `${table.location?.replace(/\/+$/, '')}/${partition.name}`;

  const lines = await textRows(session, `dfs -ls -R ${dfsPattern(folder)}`).catch((error: unknown) => {
    if (error instanceof StatementError && error.kind !== 'lost') return [];
    throw error;
  });
  const root = `${defaultFolder(table, partition)}/`;
  const files = lines.flatMap(([line = '']) => {
    const [, bytes, path = ''] = /^-.* (\d+) \d{4}-\d\d-\d\d \d\d:\d\d (.*)/.exec(line) ?? [];
    const inside = pathOf(path).slice(root.length);
    if (!pathOf(path).startsWith(root) || /(^|\/)[._]/.test(inside)) return [];
    const [, base, lastOfDelta] = /^(?:base_(\d+)|(?:delete_)?delta_\d+_(\d+))/.exec(inside) ?? [];
    return [{ bytes: Number(bytes), isBase: base !== undefined, write: Number(base ?? lastOfDelta ?? 0) }];
  });
  const base = files.reduce((newest, { isBase, write }) => (isBase ? Math.max(newest, write) : newest), -1);
  const live = files.filter(({ isBase, write }) => write > base || (isBase && write === base));
  return live.length > 0 ? { files: live.length, bytes: live.reduce((sum, { bytes }) => sum + bytes, 0) } : undefined;
}
