// What diff, --stage, --keep-old and undo must do on every engine and table format.
import type { BackfillInput } from '../../index';
import { type Fixture, IN_WINDOW, OLD, SOURCE } from '../safety/fixture';
import { uniqueName } from '../support/harness';

export interface Kind {
  /** Of a table with the column `id` and the partition column `dt`. */
  definition: string;
  /** Such as `lake.dw.`, where the tables are not in the fixture's own database. */
  home?: string;
}

export const RANGE = { from: '20240130', to: '20240201' };
/** 20240130 has one row that stays and one that goes, 20240131 has what the run gives, and 20240201 is missing. */
export const BEFORE = [OLD, '20240130:0', '20240130:97', '20240131:1', '20240131:4'];

export const monthly = (table: string, id = 'id') =>
  `INSERT OVERWRITE TABLE ${table} PARTITION (dt) SELECT ${id} AS id, dt FROM src WHERE ${IN_WINDOW}`;
export const daily = (table: string, id = 'id') =>
  `INSERT OVERWRITE TABLE ${table} PARTITION (dt = '\${bizdate}') SELECT ${id} AS id FROM src WHERE dt = '\${bizdate}'`;

export function useAside(db: Fixture, { definition, home = '' }: Kind) {
  return {
    async table(...rows: string[]) {
      const table = `${home}${uniqueName('t')}`;
      await db.create(table, definition, ...rows);
      return table;
    },
    async run(sql: string, options: BackfillInput, id = uniqueName('run')) {
      await db.api().start({ sql, ...RANGE, retries: 0, ...options }, { id });
      return db.api().follow(id);
    },
    async besides(table: string) {
      const tables = await db.rows(`SHOW TABLES${home && ` IN ${home.slice(0, -1)}`}`);
      return tables.flat().filter((name) => String(name).startsWith(`${table.slice(home.length)}__`));
    },
  };
}

export function asideContract(db: Fixture, kind: Kind, { brief = false } = {}): void {
  const { table: create, run, besides } = useAside(db, kind);
  const FORMS = [
    ['dynamic', monthly, {}],
    ['literal', daily, { concurrency: 1 }],
  ] as const;
  const forms = FORMS.slice(0, brief ? 1 : undefined);

  test.each(forms)('diff of a %s overwrite counts rows, and writes nothing', async (_, form, options) => {
    const table = await create(...BEFORE);
    const diff = await db.api().diff({ sql: form(table), ...RANGE, ...options });

    expect([diff.status, diff.windows.flatMap(({ error }) => error ?? [])]).toEqual(['completed', []]);
    expect(diff.tables).toMatchObject([
      {
        ...{ before: 4, after: 6, added: 3, removed: 1, columns: ['id'], totals: { id: { before: 102, after: 15 } } },
        partitions: [
          { name: 'dt=20240130', before: 2, after: 2, added: 1, removed: 1 },
          { name: 'dt=20240131', before: 2, after: 2, added: 0, removed: 0, columns: [] },
          { name: 'dt=20240201', before: 0, after: 2, added: 2, removed: 0 },
        ],
      },
    ]);
    expect(diff.tables[0]?.examples.slice(0, 2)).toEqual([
      { change: 'removed', partition: 'dt=20240130', row: { id: '97' } },
      { change: 'added', partition: 'dt=20240130', row: { id: '3' } },
    ]);
    expect(await db.content(table)).toEqual(BEFORE);
    expect(await besides(table)).toEqual([]);
  });

  test.each(forms)('a staged %s overwrite publishes only what passes its check', async (_, form, options) => {
    const table = await create(...BEFORE);
    // The first holds only if the check sees the table as it will be, with the rows of other dates.
    const checks = [
      `SELECT n FROM (SELECT count(*) AS n FROM ${table} WHERE id = 99 OR (id = 97 AND ${IN_WINDOW})) counted WHERE n <> 1`,
      `SELECT t.id FROM ${table} t WHERE id = 5 AND ${IN_WINDOW}`,
    ];
    const { id, windows } = await run(form(table), { ...options, stage: true, checks });

    expect(windows.map(({ error }) => error).filter(Boolean)).toEqual([
      expect.stringMatching(/check failed.*id=5.*Nothing was published/),
    ]);
    expect(await db.content(table)).toEqual([OLD, ...SOURCE.slice(0, 4)]);
    const stage = /staged rows are in (\S+)\./.exec(windows.at(-1)?.error ?? '')?.[1];
    expect((await db.rows(`SELECT id FROM ${stage}`)).flat().sort()).toEqual([2, 5]);
    expect(await db.api().dropKept({ id })).toMatchObject([{ kind: 'staged', tables: [stage] }]);
    expect(await besides(table)).toEqual([]);
  });

  test.each(forms)(
    'undo of a %s overwrite puts back what it replaced, and removes what it added',
    async (_, form, options) => {
      const table = await create(...BEFORE);
      const record = await run(form(table, 'id + 10'), { ...options, keepOld: true });
      const { id } = record;
      expect([record.status, record.windows.flatMap(({ error }) => error ?? [])]).toEqual(['completed', []]);
      expect(record.tables[0]?.partitions.map(({ rows }) => rows?.before)).toEqual([2, 2, 0]);

      const part = await db.api().undo({ id, from: '20240131', to: '20240201' });
      expect([part.windows.flatMap(({ error }) => error ?? []), part.undone]).toMatchObject([
        [],
        [{ restored: 1, removed: 1, left: [] }],
      ]);
      expect(await db.content(table)).toEqual([OLD, '20240130:10', '20240130:13', '20240131:1', '20240131:4']);
      expect((await db.api().undo({ id })).undone).toMatchObject([{ restored: 2, removed: 1, left: [] }]);
      expect(await db.content(table)).toEqual(BEFORE);
      expect((await db.api().files({ table })).partitionCount).toBe(3);

      expect(await db.api().dropKept({ id })).toMatchObject([{ kind: 'old', partitions: 2, from: '2024-01-30' }]);
      expect(await besides(table)).toEqual([]);
    },
  );

  if (brief) return;
  test('undo leaves a partition that somebody has written since, and names it', async () => {
    const table = await create(...BEFORE);
    const { id } = await run(monthly(table, 'id + 10'), { keepOld: true, stage: true });
    await db.execute(`INSERT INTO ${table} PARTITION (dt = '20240131') VALUES (50)`);
    const { undone, warnings } = await db.api().undo({ id });

    expect(undone).toMatchObject([{ restored: 1, removed: 1, left: [{ name: 'dt=20240131' }] }]);
    expect(warnings).toEqual([expect.stringMatching(/dt=20240131, since somebody has written it/)]);
    expect(await db.content(table)).toEqual([...BEFORE.slice(0, 3), '20240131:11', '20240131:14', '20240131:50']);
  });
}
