import type { Dialect } from '../../../model/dialect';
import { BackfillError } from '../../../model/errors';
import { percentDecode } from '../../percent-decode';
import type { Session } from '../../session';
import type { Unreadable } from '../engine';
import { escapeGlob, pathOf } from '../formats/locations';
import { isMissingPath, withFileView } from './file-view';

export async function readFile(
  session: Session,
  dialect: Dialect,
  path: string,
  maxBytes: number,
): Promise<Buffer | Unreadable> {
  if (/\/[_.][^/]*$/.test(path)) {
    throw new BackfillError(
      'invalid-input',
      `Spark hides files whose names start with "_" or ".", such as ${path}. Rename it, or give it as webhdfs://.`,
    );
  }
  const isWanted = (found: string): boolean =>
    [found, percentDecode(found)].some((spelt) => spelt.split('/').at(-1) === pathOf(path).split('/').at(-1));
  try {
    return await withFileView(session, dialect, escapeGlob(path), 'contents', async (view) => {
      const [file, another] = (await session.query(`SELECT path, length FROM ${view} LIMIT 2`)).rows;
      // Spark lists no file that is empty.
      if (!file) return Buffer.alloc(0);
      if (another || !isWanted(String(file[0]))) return 'folder';
      if (Number(file[1]) > maxBytes) return 'too-large';
      const { rows } = await session.query(`SELECT content FROM ${view}`);
      return Buffer.from(String(rows[0]?.[0] ?? ''), 'base64');
    });
  } catch (error) {
    if (isMissingPath(error)) return 'missing';
    throw error;
  }
}
