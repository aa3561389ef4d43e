import type { Fixture } from '../safety/fixture';

/** For a server with an Iceberg catalog named `lake`, and Delta. */
export function lakeTables(db: Fixture): void {
  test.each([
    ['Iceberg', `lake.${db.database}.events`, 'USING iceberg PARTITIONED BY (days(at))'],
    ['Delta', 'events', 'USING delta PARTITIONED BY (dt)'],
  ])('counts and compacts a table of %s', async (_, table, definition) => {
    const ids = [1, 2, 2, 3, 4];
    await db.execute(
      `CREATE TABLE ${table} (id INT, at TIMESTAMP, dt STRING) ${definition}`,
      ...ids.map((id) => `INSERT INTO ${table} VALUES (${id}, TIMESTAMP '2024-01-01 12:00:00Z', '20240101')`),
    );

    const record = await db.api().compact({ table });

    expect(record).toMatchObject({ status: 'completed', tables: [{ files: 1, before: { files: 5 } }] });
    expect(await db.content(table)).toEqual(ids.map((id) => `20240101:${id}`));
  });
}
