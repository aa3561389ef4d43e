import { createWarehouse } from '../../warehouse/connect';

/** Runs statements in one session, and returns the rows of the last. */
export async function query(url: string, ...statements: string[]): Promise<unknown[][]> {
  const session = await createWarehouse({ url }).open();
  try {
    let rows: unknown[][] = [];
    for (const statement of statements) ({ rows } = await session.query(statement));
    return rows;
  } finally {
    await session.close();
  }
}
