import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { raiseExpression } from '../../../model/dialect';
import { isAtLeast } from '../../../model/release';
import { formatPartitionName } from '../../../planning/partitions/partition-names';
import { quoteString } from '../../../script/sql/quote';
import { readFileThroughSession } from '../../../warehouse/engines/read-file';
import { probeLacks } from '../../../warehouse/engines/spark/features';
import { dataFiles, ODD_VALUES, onDisk, type ScratchDatabase } from './scratch-database';

/** What every engine must do, whatever its SQL. */
export function engineContract(db: ScratchDatabase, isSpark = true): void {
  let outside: string;
  beforeAll(async () => {
    outside = mkdtempSync(join(tmpdir(), 'engine-'));
    const rows = ODD_VALUES.map((value, id) => `${id}, 20240101, ${value === null ? "''" : quoteString(value)}`);
    await db.sql(
      // Spark 2 cannot write to a partition column that is in capitals.
      `CREATE TABLE sales (id INT) PARTITIONED BY (${db.engine.dialect.lacks ? 'dt' : 'DT'} INT, kind STRING) STORED AS PARQUET`,
      `INSERT OVERWRITE TABLE sales PARTITION (dt, kind) SELECT stack(${rows.length}, ${rows.join(', ')})`,
      'CREATE VIEW recent AS SELECT id\nFROM sales',
    );
  });
  afterAll(() => rmSync(outside, { recursive: true }));

  test('settings given at the opening of a session are in force', async () => {
    for (const { key, value } of db.engine.dialect.settings) {
      expect((await db.sql(`SET ${key}`))[0]!.join('=')).toBe(`${key}=${value}`);
    }
    expect(await db.sql("SELECT '${system:user.name}'")).toEqual([['${system:user.name}']]);
  });

  if (isSpark)
    test('probes find what the release is known to lack', async () => {
      expect(await probeLacks(db.session)).toEqual(db.engine.dialect.lacks ?? []);
    });

  test('any text survives quoting, even where the server substitutes variables', async () => {
    const texts = ["'", "\\'", '\\', '${system:user.name}', ' a \n\n -- b\r\n', '\\u0041\\101', '%\\_;"', '中😀\u0001'];
    const session = await db.open();
    await session.query(`SET ${db.engine.dialect.substitutionSetting}=true`);
    expect((await session.query(`SELECT ${texts.map(quoteString).join(',\n')}`)).rows).toEqual([texts]);
  });

  test('describes tables and views in the current database', async () => {
    const partitionColumns = [
      { name: 'dt', type: 'int' },
      { name: 'kind', type: 'string' },
    ];
    expect(await db.describe('SALES')).toMatchObject({
      name: `${db.name}.sales`,
      format: 'hive',
      fileFormat: 'parquet',
      columns: [{ name: 'id', type: 'int' }, ...partitionColumns],
      partitionColumns,
      bucketed: false,
    });
    expect(await db.describe('recent')).toMatchObject({ format: 'view' });
    await db.sql('CREATE TABLE hashed (id INT) CLUSTERED BY (id) INTO 2 BUCKETS STORED AS ORC');
    expect(await db.describe('hashed')).toMatchObject({ bucketed: true, fileFormat: 'orc', partitionColumns: [] });
    expect(await db.describe('nothing')).toBeNull();
    expect(await db.describe('nowhere.nothing')).toBeNull();
    await expect(db.count('recent')).rejects.toThrow('is a view');
  });

  test('explains what a write reads through views, or why it does not compile', async () => {
    await db.sql('CREATE TABLE totals (n BIGINT) STORED AS PARQUET');
    const explain = (sql: string) => db.engine.explain(db.session, sql);
    const fine = await explain('INSERT OVERWRITE TABLE totals SELECT count(*) FROM recent r');
    expect(fine).toEqual({ reads: [`${db.name}.sales`], plan: expect.stringContaining('sales') });
    expect((await explain('INSERT OVERWRITE TABLE totals SELECT nope FROM sales')).error).toMatch(/^[^\n]*nope[^\n]*$/);
    expect((await explain('SELECT * FROM nothing')).error).toContain('nothing');
    expect((await explain('SELECT FROM WHERE (')).error).toBeDefined();
    expect(await db.count('totals')).toMatchObject([{ files: 0, bytes: 0 }]);
  });

  test('raises only for a bad row, naming its value, even where the value is constant', async () => {
    await db.sql('CREATE TABLE guarded (m MAP<STRING, INT>, day STRING) STORED AS ORC');
    // Its planner has no CASE over a map. On Hive, a run puts the guard on the date.
    if (!isSpark && !isAtLeast(db.engine.dialect.version, '3.0')) await db.sql('SET hive.cbo.enable=false');
    const write = (day: string) => {
      const query = `SELECT map('a', id) AS c0, ${day} AS c1 FROM sales`;
      const raise = raiseExpression(db.engine.dialect, "concat('Window guard: found ', c1)");
      const insert = `INSERT OVERWRITE TABLE guarded SELECT CASE WHEN c1 < '7' THEN c0 WHEN ${raise} IS NULL THEN c0 END, c1`;
      return db.sql(`${insert} FROM (${query}) q`);
    };
    await write("'1'");
    expect(await db.sql("SELECT m['a'] FROM guarded WHERE day = '1'")).toHaveLength(ODD_VALUES.length);
    // A server that keeps the message to itself is asked for it by a run.
    await expect(write('CAST(id + 1 AS STRING)')).rejects.toThrow(
      /^(Window guard: found 7$|Job aborted|Exception thrown in|Execution Error)/,
    );
  });

  test('counts the files on the disk, under any partition value', async () => {
    const before = await db.count('sales');
    expect(before.map(({ values }) => values[1]).sort()).toEqual([...ODD_VALUES].sort());
    const table = await db.describe('sales');
    const root = await db.folder('sales');
    const changed = before.find(({ values }) => values[1] === '{x,y}*[1]')!;
    copyFileSync(dataFiles(join(root, changed.name))[0]!, join(root, changed.name, 'added'));

    const after = await db.count('sales');
    for (const [index, partition] of after.entries()) {
      expect(formatPartitionName(table.partitionColumns, partition.values)).toBe(partition.name.replace('DT', 'dt'));
      expect(partition).toMatchObject(onDisk(join(root, partition.name)));
      expect(partition.files).toBe(partition.name === changed.name ? 2 : 1);
      expect(partition.obstacle).toBeUndefined();
      expect(partition.listing === before[index]!.listing).toBe(partition.name !== changed.name);
    }
    expect(await db.engine.countFiles(db.session, table, [after[3]!, after[1]!])).toEqual([after[3], after[1]]);
    expect(await db.engine.listPartitions(db.session, table, 2)).toHaveLength(2);
  });

  test('sees an overwrite that leaves the same names and sizes', async () => {
    await db.sql('CREATE TABLE same (id INT) STORED AS TEXTFILE', 'INSERT OVERWRITE TABLE same SELECT 1');
    const [before] = await db.count('same');
    await db.sql('INSERT OVERWRITE TABLE same SELECT 2');
    const [after] = await db.count('same');
    expect(after).toMatchObject({ files: 1, bytes: before!.bytes });
    expect(after!.listing).not.toBe(before!.listing);
  });

  test('follows a partition that has moved, and notices subfolders', async () => {
    const root = join(outside, 'moved %41');
    await db.sql(
      `CREATE EXTERNAL TABLE moved (id INT) PARTITIONED BY (dt STRING) STORED AS PARQUET LOCATION '${root}'`,
      "INSERT OVERWRITE TABLE moved PARTITION (dt) SELECT stack(3, 1, 'moved', 2, 'nested', 3, 'plain')",
      "ALTER TABLE moved ADD PARTITION (dt='empty')",
    );
    const [file] = dataFiles(join(root, 'dt=moved'));
    for (const folder of [join(outside, 'new'), join(root, 'dt=nested', 'sub')]) {
      mkdirSync(folder);
      for (const name of ['a', 'b']) copyFileSync(file!, join(folder, name));
    }
    await db.sql(`ALTER TABLE moved PARTITION (dt='moved') SET LOCATION 'file:${join(outside, 'new')}'`);
    // Before 3.2 no plan names the folders, so files left in the old one would be counted.
    if (isSpark && !isAtLeast(db.engine.dialect.version, '3.2')) rmSync(join(root, 'dt=moved'), { recursive: true });

    expect((await db.count('moved')).map(({ files, bytes, obstacle }) => ({ files, bytes, obstacle }))).toEqual([
      { files: 0, bytes: 0 },
      { ...onDisk(join(outside, 'new')), obstacle: expect.stringContaining('location of its own') },
      { ...onDisk(join(root, 'dt=nested')), obstacle: expect.stringContaining('subfolders') },
      onDisk(join(root, 'dt=plain')),
    ]);
  });

  test('reads a file byte for byte, and leaves nothing behind', async () => {
    const folder = join(outside, 'scripts');
    mkdirSync(folder);
    const bytes = Buffer.from([0xef, 0xbb, 0xbf, 13, 10, ...Array(256).keys(), 10]);
    writeFileSync(join(folder, "日 [1]'s.sql"), bytes);
    writeFileSync(join(folder, 'empty.sql'), '');
    const tables = await db.sql('SHOW TABLES');
    const read = (name: string, max = 1000) =>
      readFileThroughSession(db.engine, db.session, `file://${join(folder, name)}`, max);

    expect(await read("日 [1]'s.sql")).toEqual(bytes);
    expect(await read('empty.sql')).toHaveLength(0);
    await expect(read("日 [1]'s.sql", 10)).rejects.toThrow('larger than the limit of 10 bytes');
    await expect(read('no/such.sql')).rejects.toThrow('finds no file');
    await expect(read('')).rejects.toThrow('is a folder');
    expect(await db.sql('SHOW TABLES')).toEqual(tables);
    expect(readdirSync(folder)).toHaveLength(2);
  });
}
