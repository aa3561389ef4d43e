import type { FormatAdapter } from './format';
import { hiveFileTables } from './hive-files';

/**
 * Hive's transactional tables. Their files always lie in `base_` and `delta_` folders, which is no obstacle to Hive's
 * own compactor. Replaced folders are counted until its cleaner has removed them.
 */
export const acidTables: FormatAdapter = {
  listPartitions: hiveFileTables.listPartitions,
  async countFiles(session, table, partitions) {
    const counted = await hiveFileTables.countFiles(session, table, partitions);
    return new Map([...counted].map(([name, { files, bytes, listing }]) => [name, { files, bytes, listing }]));
  },
};
