import { createWarehouse } from '../../warehouse/connect';
import { withSession } from '../../warehouse/with-session';

/** Runs statements on a new session, and gives the rows of the last. */
export function query(url: string, ...statements: string[]): Promise<unknown[][]> {
  return withSession(createWarehouse({ url }), {}, async (session) => {
    let rows: unknown[][] = [];
    for (const sql of statements) ({ rows } = await session.query(sql));
    return rows;
  });
}
