import { createBackfill } from '../../index';
import { type Fixture, IN_WINDOW } from '../safety/fixture';
import { startPostgres } from '../support/databases';
import { temporalAddress } from '../support/shared-servers';

export function exportsRows(db: Fixture): void {
  test('exports exact values, and replaces only its own dates', async () => {
    const database = await startPostgres();
    try {
      await database.query(`CREATE TABLE target (id bigint, dt date, amount numeric, seen timestamp, raw bytea, note text, at timestamptz);
        INSERT INTO target (id, dt) VALUES (1, '2023-12-31'), (2, '2024-01-06')`);
      const query = `SELECT 9223372036854775807L AS id, dt, CAST(1.25 AS DECIMAL(9,2)) AS amount,
        CAST('2024-01-05 01:02:03.000004' AS TIMESTAMP) AS seen, unhex('00ff') AS raw, CAST(NULL AS STRING) AS note, CAST('1969-12-31 23:59:59.25' AS TIMESTAMP) AS \`at\`
        FROM src WHERE id = 0 AND ${IN_WINDOW}`;
      const config = { databases: { reporting: database.config } };
      const backfill = createBackfill({ address: temporalAddress(), url: db.url(), config });
      const steps = {
        copy: { query, export: { database: 'reporting', table: 'target', dateColumn: 'dt', batchSize: 2 } },
      };
      const { windows } = await backfill.run({ steps, from: '2024-01', to: '2024-01' }).finally(backfill.close);

      expect(windows.map(({ status, error }) => error ?? status)).toEqual(['done']);
      expect(
        await database.query(
          'SELECT id, dt, amount, seen, raw, note, extract(microseconds FROM at) FROM target ORDER BY id',
        ),
      ).toEqual([
        ['1', '2023-12-31', null, null, null, null, null],
        ['9223372036854775807', '2024-01-30', '1.25', '2024-01-05 01:02:03.000004', '\\x00ff', null, '59250000'],
      ]);
    } finally {
      await database.stop();
    }
  });
}
