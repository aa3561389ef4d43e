import { readParquetFooter } from '../../../warehouse/compaction/footers/parquet';
import type { ScratchDatabase } from '../engines/scratch-database';
import { FIVE, rawFiles, reasonsOf } from './contents-contract';
import { steps } from './steps';

/** What only Spark's own tables and writers can put in files. */
export function sparkContents(db: ScratchDatabase, version = 4.1): void {
  const { compact, rows, scatter } = steps(db);
  const { put, read } = rawFiles(db);

  test('keeps JSON keys that are not declared, broken records and carriage returns', async () => {
    await db.sql('CREATE TABLE events (id INT, Day STRING) USING json PARTITIONED BY (Day)');
    const files = FIVE.map((n) => `{"id":${n},"campaign":"c${n}"}\r\n{"id":"x", broken\n`);
    await put('events', 'Day=1', files);
    expect((await compact('events')).skipped).toEqual([]);
    expect((await read('events', 'Day=1')).map(String)).toEqual([files.join('')]);
    expect(await read('events')).toHaveLength(1);
  });

  test('keeps CSV values that do not parse, under one header line', async () => {
    await db.sql("CREATE TABLE sheet (id INT, dt STRING) USING csv OPTIONS (header 'true') PARTITIONED BY (dt)");
    const bodies = FIVE.map((n) => `${n}, padded \nn/a,"two\nlines"\n`);
    await put('sheet', 'dt=same', ['id,note\n', ...bodies.map((body) => `id,note\n${body}`)]);
    await put(
      'sheet',
      'dt=differs',
      FIVE.map((n) => `id,note${n}\n1,a\n`),
    );
    await put(
      'sheet',
      'dt=late',
      FIVE.map(() => '\nid,note\n1,a\n'),
    );
    const before = await rows('sheet');

    expect(reasonsOf(await compact('sheet'))).toEqual({
      'dt=differs': 'the header lines of its files differ',
      'dt=late': 'its files do not start with their header line',
    });
    expect((await read('sheet', 'dt=same')).map(String)).toEqual([`id,note\n${bodies.join('')}`]);
    expect(await rows('sheet')).toEqual(before);
  });

  test('splits lines between files in their order', async () => {
    await db.sql('CREATE TABLE split (line STRING) USING text');
    const files = [1, 2, 3, 4, 5, 6].map((n) => `${n}b\n${n}a\n`);
    await put('split', '', files);
    await compact('split', 12);
    expect((await read('split')).map(String)).toEqual([0, 2, 4].map((n) => files.slice(n, n + 2).join('')));
  });

  // Spark 2 has one calendar, and skips every partition with an old date.
  if (version >= 3)
    test("keeps Parquet's timestamps and layout, and leaves old dates in another calendar", async () => {
      await db.sql(
        `CREATE TABLE dated (days ARRAY<DATE>, moment TIMESTAMP, price DECIMAL(9,2), dt STRING) USING parquet
       PARTITIONED BY (dt)`,
      );
      async function write(dt: string, day: string, ...settings: string[]) {
        const session = await db.open();
        for (const setting of settings)
          await session.query(
            `SET spark.sql.${version < 3.2 && setting.includes('Rebase') ? 'legacy.' : ''}parquet.${setting}`,
          );
        await session.query(
          `INSERT INTO dated SELECT array(DATE '${day}'), TIMESTAMP '2024-01-01 01:02:03.456', 1.5, '${dt}'`,
        );
      }
      await write('julian', '1000-01-01', 'datetimeRebaseModeInWrite=LEGACY');
      await write(
        'gregorian',
        '1000-01-01',
        'datetimeRebaseModeInWrite=CORRECTED',
        'outputTimestampType=TIMESTAMP_MILLIS',
      );
      await write('recent', '2024-01-01', 'datetimeRebaseModeInWrite=LEGACY', 'writeLegacyFormat=true');
      await scatter('dated');
      const before = await rows('dated');

      expect(reasonsOf(await compact('dated'))).toEqual({ 'dt=julian': expect.stringContaining('another calendar') });
      const footers = async (dt: string) => (await read('dated', `dt=${dt}`)).map(readParquetFooter);
      expect(await footers('gregorian')).toMatchObject([{ timestamps: ['TIMESTAMP_MILLIS'], hiveLayout: false }]);
      expect(await footers('recent')).toMatchObject([{ timestamps: ['INT96'], hiveLayout: true }]);
      expect(await rows('dated')).toEqual(before);
    });

  test.each(['parquet', 'orc'])('finds nothing amiss in a %s table of every type', async (format) => {
    await db.sql(
      `CREATE TABLE typed_${format} USING ${format} OPTIONS (compression '${version >= 3.2 ? 'zstd' : 'snappy'}') AS
       SELECT true AS a, 1Y AS b, 1S AS c, 1 AS D, 1L AS e, CAST(1 AS FLOAT) AS f, 1D AS g, 1.50 AS h, CAST(1 AS DECIMAL(38,4)) AS i,
              CAST('x' AS VARCHAR(3)) AS j, X'00' AS k, DATE '${version >= 3.5 ? '0001' : '2001'}-01-01' AS l, TIMESTAMP '2024-01-01 00:00:00' AS m,
              TIMESTAMP${version >= 3.4 ? '_NTZ' : ''} '2024-01-01 00:00:00' AS n, array(array(1)) AS o,
              map('k', named_struct('Inner', array(named_struct('only', 1)))) AS p`,
    );
    await scatter(`typed_${format}`);
    expect(await compact(`typed_${format}`)).toMatchObject({ skipped: [], compacted: [{ files: 1 }] });
  });
}
