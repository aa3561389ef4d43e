import { BackfillError } from '../../../model/errors';
import type { Partition, PartitionFiles, TableFacts, TableFormat } from '../../../model/tables';
import type { Session } from '../../session';
import type { Engine } from '../engine';

/** How one engine sees the partitions and files of one table format. */
export interface FormatAdapter {
  /** Only asked of a partitioned table. */
  listPartitions(session: Session, table: TableFacts, limit?: number): Promise<Partition[]>;
  /** By partition name. A partition without files may be left out. */
  countFiles(session: Session, table: TableFacts, partitions: Partition[]): Promise<Map<string, Figures>>;
}

export type Figures = Pick<PartitionFiles, 'files' | 'bytes' | 'listing' | 'obstacle'>;

export const NO_FILES: Figures = { files: 0, bytes: 0, listing: '' };

/** Completes an engine by handing each table to the adapter of its format. */
export function engineOf(
  engine: Omit<Engine, 'listPartitions' | 'countFiles'>,
  adapters: Partial<Record<TableFormat, FormatAdapter>>,
): Engine {
  return {
    ...engine,
    async listPartitions(session, table, limit) {
      if (table.partitionColumns.length === 0) return [];
      return (await adapters[table.format]?.listPartitions(session, table, limit)) ?? [];
    },
    async countFiles(session, table, partitions) {
      const adapter = adapters[table.format];
      if (!adapter) throw new BackfillError('invalid-input', whyUncountable(table));
      if (partitions.length === 0) return [];
      const counted = await adapter.countFiles(session, table, partitions);
      return partitions.map((partition) => ({ ...partition, ...(counted.get(partition.name) ?? NO_FILES) }));
    },
  };
}

function whyUncountable({ name, format, fileFormat }: TableFacts): string {
  if (format === 'view') return `${name} is a view, which has no files. Name one of the tables that it reads.`;
  const kind = format === 'other' ? fileFormat : format;
  return `This server cannot count the files of ${name}, whose format is ${kind}. Use that format's own tools.`;
}
