import { effectOf } from '../../script/sql/effect';
import { insertsOf } from '../../script/sql/insert';
import { readsOf } from '../../script/sql/reads';
import { Tokens } from '../../script/sql/tokens';

const insert = (sql: string) => insertsOf(new Tokens(sql))![0]!;

test.each([
  ['SELECT * FROM a, `DW`.`B` b JOIN c ON a.x = c.x LEFT SEMI JOIN d USING (x)', 'a dw.b c d'],
  [
    'SELECT (SELECT 1 FROM a), extract(DAY FROM ts) FROM (b JOIN (SELECT x, y FROM c) s) WHERE x IN (SELECT x FROM d)',
    'a b c d',
  ],
  ['WITH a AS (SELECT * FROM a), b (x) AS (SELECT * FROM a) SELECT * FROM b', 'a'],
  ["SELECT 'FROM b', x IS DISTINCT FROM y FROM a LATERAL VIEW explode(m) e AS k, v -- FROM c", 'a'],
  ['SELECT * FROM range(3), VALUES (1), (2) GROUP BY x, y', ''],
  ['MERGE INTO t USING s ON t.x = s.x WHEN MATCHED THEN UPDATE SET a = 1, b = 2', 's'],
])('%s reads %s', (sql, tables) => {
  expect(
    readsOf(new Tokens(sql))
      .map(({ name }) => name)
      .join(' '),
  ).toBe(tables);
});

test.each<[string, object]>([
  ['set hiveconf:a.b = C d', { kind: 'set', key: 'a.b', value: 'C d' }],
  ['USE DATABASE `Dw`', { kind: 'use', database: 'dw' }],
  ['CREATE OR REPLACE TEMP VIEW v AS SELECT 1', { kind: 'session', view: { name: 'v', query: 'SELECT 1' } }],
  ['CREATE GLOBAL TEMPORARY VIEW v AS SELECT 1', { kind: 'create', table: 'global_temp.v' }],
  ['CACHE TABLE c AS SELECT 1', { kind: 'harmless', defines: { name: 'c' } }],
  ['CREATE TABLE t STORED AS ORC AS SELECT 1', { kind: 'create', query: 'SELECT 1', definition: { format: 'hive' } }],
  ['MSCK REPAIR TABLE t', { kind: 'metadata', table: 't', part: 'partitions' }],
  ['TRUNCATE TABLE t', { kind: 'clear', how: 'truncate', table: 't' }],
  ["LOAD DATA INPATH '/x' INTO TABLE t", { kind: 'modify', table: 't' }],
  ["INSERT INTO t REPLACE WHERE dt = '1' SELECT 1", { kind: 'unknown' }],
  ["INSERT OVERWRITE TABLE t PARTITION (dt='1') IF NOT EXISTS SELECT 1", { kind: 'unknown' }],
  ['ALTER TABLE a RENAME TO b', { kind: 'unknown' }],
])('the effect of %s', (sql, effect) => {
  expect(effectOf(new Tokens(sql))).toMatchObject(effect);
});

test('a CREATE TABLE gives its columns in the order that an INSERT fills them', () => {
  const columnsOf = (sql: string) => {
    const effect = effectOf(new Tokens(`CREATE TABLE t ${sql}`));
    return effect.kind === 'create' && effect.definition?.columns.map(({ name }) => name).join();
  };
  expect(columnsOf('(dt STRING, m MAP<STRING, ARRAY<INT>>, n DECIMAL(9, 2)) USING orc PARTITIONED BY (dt)')).toBe(
    'm,n,dt',
  );
  expect(columnsOf('(ts DATE, id INT) USING iceberg PARTITIONED BY (days(ts), bucket(4, id))')).toBe('ts,id');
  expect(columnsOf('(id INT, PRIMARY KEY (id) DISABLE) PARTITIONED BY (dt STRING) STORED AS ORC')).toBe('id,dt');
});

test('each clause of a multi-insert becomes a query that stands alone', () => {
  const sql = `WITH w AS (SELECT 1) FROM w JOIN b ON w.x = b.x
    INSERT OVERWRITE TABLE t PARTITION (Kind = 'a', dt) SELECT x, dt WHERE x > 0
    INSERT INTO u (x) SELECT max(x) GROUP BY dt`;
  expect(insertsOf(new Tokens(sql))).toMatchObject([
    {
      withClause: 'WITH w AS (SELECT 1)',
      spec: [{ column: 'kind', literal: { value: 'a' } }, { column: 'dt' }],
      query: 'SELECT x, dt FROM w JOIN b ON w.x = b.x WHERE x > 0',
    },
    { overwrite: false, columnList: ['x'], query: 'SELECT max(x) FROM w JOIN b ON w.x = b.x GROUP BY dt' },
  ]);
});

test.each<[string, (string | null)[] | undefined]>([
  ['/*+ MAPJOIN(b) */ DISTINCT a, s.B, `c d`, s.day', ['a', 'b', 'c d', 'day']],
  ["sum(x) AS a, count(*) b, 'x' c, CASE WHEN x THEN y END d, x[0] e", ['a', 'b', 'c', 'd', 'e']],
  ['x + y, f(x), 1, NULL, CASE WHEN x THEN y END, x IS NULL, d + INTERVAL 1 DAY, x AND y', Array(8).fill(null)],
  ['a, s.*', undefined],
  ['explode(m) AS (k, v)', undefined],
])('the names of SELECT %s', (list, names) => {
  expect(insert(`INSERT INTO t SELECT ${list} FROM s`).selectNames).toEqual(names);
});

test.each([
  ['SELECT a FROM s CLUSTER BY a', true],
  ['(SELECT a FROM s SORT BY a)', true],
  ['SELECT /*+ REPARTITION(4) */ a FROM s', true],
  ['SELECT /*+ BROADCAST(s) */ a FROM (SELECT a FROM s ORDER BY a LIMIT 1) x', false],
  ['SELECT rank() OVER (DISTRIBUTE BY a SORT BY b) FROM s', false],
])('%s lays out its own rows: %s', (query, own) => {
  expect(insert(`INSERT INTO t ${query}`).ownLayout).toBe(own);
});
