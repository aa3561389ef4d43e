import fc from 'fast-check';
import type { StepPlan } from '../../model/plan';
import { groupKey, keysOfActivity, nameWindow, windowKey } from '../../model/record/progress';
import { candidateOf } from '../../planning/fusing/candidate';
import { groupSize } from '../../planning/fusing/size';
import { Groups, plannedGroups } from '../../planning/graph/groups';
import { review, type Scene, spark, table } from './safety-support';

const TODAY = "dt = '${bizdate}'";
const INTO = `INSERT OVERWRITE t PARTITION (${TODAY})`;
const PLAIN = `${INTO} SELECT id FROM src WHERE ${TODAY}`;
const MB = 2 ** 20;

function candidate(sql: string, scene: Scene = {}) {
  return candidateOf(review(sql, { window: 'day', ...scene }).review, scene.dialect ?? spark());
}

test.each<[string, string, Scene?]>([
  ['rand', `${INTO} SELECT rand() FROM src`],
  ['my_udf', `${INTO} SELECT my_udf(id) FROM src`],
  ['collect_list', `${INTO} SELECT collect_list(id)[0] FROM src GROUP BY dt`],
  ['first_value', `${INTO} SELECT first_value(id) FROM src GROUP BY dt`],
  ['TABLESAMPLE', `${INTO} SELECT id FROM (SELECT * FROM src) TABLESAMPLE (5 PERCENT)`],
  ['md5', `CREATE TEMPORARY FUNCTION md5 AS 'my.Md5'; ${INTO} SELECT md5(id) FROM src`],
  [
    'uuid',
    `${INTO} SELECT id FROM v`,
    { tables: { v: table('id int', [], { format: 'view', view: { query: 'SELECT uuid() id', database: 'dw' } }) } },
  ],
  ['LIMIT', `${INTO} SELECT id FROM (SELECT id FROM src WHERE ${TODAY} LIMIT 3) s`],
  ['limits', `${INTO} SELECT id FROM (SELECT id FROM src WHERE ${TODAY} UNION SELECT 1 LIMIT 3) s`],
  ['GROUP BY', `${PLAIN} GROUP BY id WITH ROLLUP`],
  ['subquery', `${INTO} SELECT id FROM src WHERE id IN (SELECT id FROM src WHERE ${TODAY})`],
  ['take in the day', `${INTO} SELECT hash(*) FROM src WHERE ${TODAY}`],
  ['as a number', `${INTO} SELECT id / (\${bizdate}) FROM src`],
  ['name', `${INTO} SELECT id FROM src_\${bizdate}`],
  ['USING', `${INTO} SELECT id FROM src JOIN (SELECT id FROM src WHERE ${TODAY}) s USING (id)`],
  ['CHAR', PLAIN, { tables: { src: table('id int | dt char(10)') } }],
  ['wait for each other', `${INTO} SELECT id FROM t WHERE dt = '\${date_start-1d}'`],
  ['not safe', `${INTO} SELECT id + 1 FROM t WHERE ${TODAY}`],
  ['appends', PLAIN.replace('OVERWRITE', 'INTO')],
  ['result is kept', `${PLAIN}; SELECT count(*) FROM t WHERE ${TODAY}`],
  ['sets up the session', `SET spark.sql.x=\${bizdate}; ${PLAIN}`],
  ['twice', `CREATE TEMP VIEW v AS SELECT 1; CREATE OR REPLACE TEMP VIEW v AS SELECT 2; ${PLAIN}`],
  ['not proven', PLAIN, { sequential: false }],
  ['take turns', PLAIN, { dialect: spark('3.0.3') }],
  ['plain table', PLAIN, { tables: { t: table(undefined, [], { bucketed: true }) } }],
])('is not fused, and says %j', (...[why, sql, scene]) => {
  expect(() => candidate(sql, scene)).toThrow(why);
});

test.each<Scene>([{ noFuse: true }, { asWritten: true }, { to: '2024-01-07' }, { window: 'month' }])(
  'the question does not arise with %j',
  (scene) => {
    expect(candidate(PLAIN.replaceAll('bizdate', 'date_start'), scene)).toBeUndefined();
  },
);

test('groups stay small where each row meets every day, or each day has many partitions', () => {
  const levels = {
    tables: { t: table('id int | dt string, kind string', [], { format: 'hive', fileFormat: 'text' }) },
  };

  expect([
    candidate(PLAIN)?.fusion.size,
    candidate(`${INTO} SELECT id FROM src WHERE dt <= '\${bizdate}'`)?.fusion.size,
    candidate(`INSERT OVERWRITE t PARTITION (${TODAY}, kind) SELECT id, 'k' FROM src`, levels)?.fusion.size,
  ]).toEqual([32, 7, 7]);
});

test.each([
  ['light days share few statements', 0.1 * MB, 31],
  ['heavier days fill the slots', 50 * MB, 10],
  ['heavy days stay alone', 600 * MB, 1],
  ['days of unknown weight go by the week', undefined, 7],
])('%s', (_, bytes, size) => {
  expect(groupSize(91, 10, 32, bytes)).toBe(size);
});

const planOf = (size: number, reverse: boolean) => ({ statements: {}, reverse, fusion: { size } }) as StepPlan;

test('whichever days are bad, each good day passes once and each bad day fails alone', () => {
  const scene = fc.tuple(
    fc.array(fc.boolean(), { minLength: 1, maxLength: 80 }),
    fc.integer({ min: 2, max: 32 }),
    fc.boolean(),
  );
  fc.assert(
    fc.property(scene, ([isBad, size, reverse]) => {
      const groups = new Groups(planOf(size, reverse));
      const pending = new Set(isBad.keys());
      const ended: boolean[] = [];
      for (let turn = 0; pending.size > 0 && turn < 500; turn++) {
        const group = groups.around((reverse ? Math.max : Math.min)(...pending), (index) => pending.has(index));
        const fails = group.some((index) => isBad[index]);
        if (group.length > 1) fails ? groups.failed(group) : groups.passed();
        for (const index of fails && group.length > 1 ? [] : group) ended[index] = pending.delete(index) && fails;
      }
      expect(ended).toEqual(isBad);
    }),
    { seed: 14 },
  );
});

test('the window that sends closing upkeep is in no group', () => {
  expect(plannedGroups({ ...planOf(3, false), statements: { 1: { onlyIn: 5 } } }, 6)).toEqual([
    [0, 1, 2],
    [3, 4],
  ]);
});

test("a group's activity stands for its windows", () => {
  const names = ['01', '02', '03', '04'].map((day) =>
    nameWindow('a', { from: `2024-01-${day}`, to: `2024-01-${day}` }),
  );
  const keys = names.map(windowKey);

  expect(keysOfActivity(groupKey(names[1]!, 2), keys)).toEqual(keys.slice(1, 3));
  expect(keysOfActivity(keys[3]!, keys)).toEqual([keys[3]]);
});
