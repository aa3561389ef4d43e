import type { Partition, TableFacts } from '../../../model/tables';
import { percentDecode } from '../../percent-decode';

export const NESTED_FILES = 'it has files in subfolders, which a rewrite could leave out';
export const UNLISTED = 'its folder may not be listed, so files in subfolders could go unseen';
export const CUSTOM_LOCATION = 'it has a location of its own, where an overwrite is not safe';

/** Where a partition lies unless somebody has moved it, as a path without scheme or host. */
export function defaultFolder(table: TableFacts, { name }: Pick<Partition, 'name'>): string {
  const root = pathOf(table.location ?? '');
  return name === '' ? root : `${root}/${name}`;
}

/** `folder` is a path or a URI: which of the two a server prints depends on its version and the statement. */
export function isDefaultFolder(table: TableFacts, partition: Pick<Partition, 'name'>, folder: string): boolean {
  return [folder, percentDecode(folder)].map(pathOf).includes(defaultFolder(table, partition));
}

/** The folder of the file that an SQL expression names. */
export function folderSql(fileSql: string): string {
  return `substr(${fileSql}, 1, length(${fileSql}) - length(substring_index(${fileSql}, '/', -1)) - 1)`;
}

/** Servers spell one place in several ways: `file:/a`, `file:///a/`, or with the name node's port. */
export function pathOf(location: string): string {
  return location.replace(/^[a-z][\w+.-]*:(\/\/[^/]*)?/i, '').replace(/\/+$/, '');
}

/** Hadoop reads every path as a pattern. */
export function escapeGlob(path: string): string {
  return path.replace(/[\\*?[\]{}]/g, '\\$&');
}

/** A path for Hive's `dfs`, which has no escapes, and before version 3 no quotes either. */
export function dfsPattern(path: string): string {
  return escapeGlob(path).replace(/[\s'"]/g, '?');
}
