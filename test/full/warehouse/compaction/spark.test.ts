import { copyFileSync, cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sparkRowHash } from '../../../../warehouse/compaction/spark-row-hash';
import { swapBatch } from '../../../../warehouse/compaction/swap';
import type { Session } from '../../../../warehouse/session';
import { sparkUrl } from '../../../support/shared-servers';
import { compactionContract } from '../../../warehouse/compaction/compaction-contract';
import { contentsContract } from '../../../warehouse/compaction/contents-contract';
import { steps } from '../../../warehouse/compaction/steps';
import { dataFiles, onDisk, scratchDatabase } from '../../../warehouse/engines/scratch-database';

const db = scratchDatabase(sparkUrl);
const { stage, swap, verify, drop, leftovers, compact, rows, scatter } = steps(db);

compactionContract(db);
contentsContract(db);

test('a row hash sees where a null is and what a map holds, but not the order of a map', async () => {
  const columns = [
    { name: 'a', type: 'string' },
    { name: 'b', type: 'string' },
    { name: 'c', type: 'array<struct<p:decimal(9,2),m:map<int,array<int>>>>' },
  ];
  const nested = (map: string) => `array(named_struct('p', 1.5, 'm', map(${map})))`;
  const values = [
    `'a', NULL, ${nested('1, array(1, NULL), 2, array(2)')}`,
    `'a', NULL, ${nested('2, array(2), 1, array(1, NULL)')}`,
    `NULL, 'a', ${nested('1, array(1, NULL), 2, array(2)')}`,
    `'a', NULL, ${nested('1, array(NULL, 1), 2, array(2)')}`,
    `'a', NULL, ${nested('2, array(1, NULL), 1, array(2)')}`,
    "'a', NULL, array()",
    "'a', NULL, NULL",
  ];
  const sql = `SELECT ${sparkRowHash(db.engine.dialect, columns)} FROM VALUES (${values.join('), (')}) t(a, b, c)`;
  const [first, reordered, ...others] = (await db.sql(sql)).flat();
  expect(reordered).toBe(first);
  expect(new Set([first, ...others]).size).toBe(others.length + 1);
});

test('skips a partition that a swap would write to another folder, and one in another format', async () => {
  await db.sql(
    'CREATE TABLE months (id INT) PARTITIONED BY (month INT) STORED AS PARQUET',
    'INSERT OVERWRITE TABLE months PARTITION (month) VALUES (1, 1), (2, 2), (3, 3)',
  );
  await scatter('months');
  const root = await db.folder('months');
  cpSync(join(root, 'month=1'), join(root, 'month=01'), { recursive: true });
  rmSync(join(root, 'month=2'), { recursive: true });
  await db.sql('ALTER TABLE months ADD PARTITION (month=7)', 'MSCK REPAIR TABLE months');
  await db.sql("ALTER TABLE months PARTITION (month=7) SET SERDE 'org.apache.hadoop.hive.serde2.OpenCSVSerde'");
  for (const name of 'abcde') writeFileSync(join(root, 'month=7', name), '7\n');

  const { compacted, skipped } = await compact('months');
  expect(compacted.map(({ name }) => name)).toEqual(['month=3']);
  expect(skipped.map(({ name }) => name).sort()).toEqual(['month=01', 'month=1', 'month=2', 'month=7']);
  expect(['01', '1', '3', '7'].map((month) => onDisk(join(root, `month=${month}`)).files)).toEqual([5, 5, 1, 5]);
});

test('drops a copy that was never swapped', async () => {
  await db.sql(
    'CREATE TABLE unswapped (s STRING, dt STRING) USING csv PARTITIONED BY (dt)',
    "INSERT INTO unswapped VALUES ('plain', 'a'), ('plain', 'b')",
  );
  await scatter('unswapped');
  const before = await rows('unswapped');
  const { staging } = await stage('unswapped');
  expect(await leftovers('unswapped')).toMatchObject([{ state: 'staged', partitions: ['dt=a', 'dt=b'] }]);
  expect(await drop(staging)).toBe(true);
  expect(await drop(staging)).toBe(true);
  await expect(swap(staging)).rejects.toThrow('is gone');
  expect(await rows('unswapped')).toEqual(before);
});

test('an abort does not reach the overwrite, and a repeated swap restores only from an intact copy', async () => {
  await db.sql(
    'CREATE TABLE lines (id INT) PARTITIONED BY (dt STRING) STORED AS TEXTFILE',
    "INSERT OVERWRITE TABLE lines PARTITION (dt) VALUES (1, 'a')",
  );
  await scatter('lines');
  const { staging } = await stage('lines');
  const abort = new AbortController();
  const watched: Session = Object.create(db.session);
  watched.query = (sql, options) => {
    if (sql.startsWith('INSERT')) abort.abort();
    return db.session.query(sql, options);
  };
  await swapBatch(db.engine, watched, staging, abort.signal);
  const folder = await db.folder('lines', 'dt=a');
  const written = readdirSync(folder);
  expect(dataFiles(folder)).toHaveLength(1);
  await swap(staging);
  expect(readdirSync(folder)).toEqual(written);

  rmSync(folder, { recursive: true });
  const [copy] = dataFiles(await db.folder(staging));
  copyFileSync(copy!, `${copy}-stray`);
  await expect(swap(staging)).rejects.toThrow('its copy of dt=a has changed');
  rmSync(`${copy}-stray`);
  await swap(staging);
  expect((await verify(staging)).outcome).toBe('verified');
  expect(await rows('lines')).toEqual(Array(5).fill('[1,"a"]'));
});
