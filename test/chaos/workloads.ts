import type { EngineName } from './stage';

export interface Workload {
  name: string;
  /** Makes the table as it is before the command. */
  prepare(table: string): string[];
  /** The command under test, without its id and its warehouse. */
  command(table: string): string[];
  /** What the command stands for, as plain statements to send one after another. */
  serially(table: string): string[];
  /** The command is followed by its undo. */
  isUndone?: boolean;
  /** Queries that find rows where the command has left its work undone, if the table's content cannot show that. */
  undone?(table: string): string[];
}

const DAYS = ['01', '02', '03', '04', '05', '06', '07', '08'].map((day) => `202401${day}`);
const ROWS_A_DAY = 40;

/** Two tasks, of which the second ends `pauseMs` after the first: a fault then finds a write half done. */
function source(pauseMs: number, tasks = 2): string {
  const rows = DAYS.length * ROWS_A_DAY;
  const pause = `reflect('java.lang.Thread', 'sleep', if(id = ${rows - 1}, ${pauseMs}L, 0L))`;
  return `(SELECT id, md5(concat(id, ${pause})) AS payload, CAST(${DAYS[0]} + id % ${DAYS.length} AS STRING) AS day
    FROM range(0, ${rows}, 1, ${tasks})) AS source`;
}

const storedAs = (table: string): string =>
  `CREATE TABLE ${table} (id BIGINT, payload STRING) PARTITIONED BY (dt STRING) STORED AS PARQUET`;
const using = (table: string): string =>
  `CREATE TABLE ${table} (id BIGINT, payload STRING, dt STRING) USING parquet PARTITIONED BY (dt)`;

type Script = (table: string, source: string) => string[];

const IN_WINDOW = "day BETWEEN 'date_start' AND 'date_end'";
const dynamic: Script = (table, from) => [
  `INSERT OVERWRITE TABLE ${table} PARTITION (dt) SELECT id, payload, day FROM ${from} WHERE ${IN_WINDOW}`,
];
const literal: Script = (table, from) => [
  `INSERT OVERWRITE TABLE ${table} PARTITION (dt = 'date_start') SELECT id, payload FROM ${from} WHERE day = 'date_start'`,
];
const appends =
  (...filters: string[]): Script =>
  (table, from) =>
    filters.map(
      (filter) =>
        `INSERT INTO ${table} PARTITION (dt) SELECT id, payload, day FROM ${from} WHERE ${IN_WINDOW} AND ${filter}`,
    );

function backfill(name: string, create: typeof using, script: Script, days: number, ...flags: string[]): Workload {
  const range = ['--from', `${DAYS[0]}`, '--to', `${DAYS.at(-1)}`, '--window', days === 1 ? 'day' : `${days}d`];
  const starts = DAYS.map((_, index) => index).filter((index) => index % days === 0);
  return {
    name,
    prepare: (table) => [create(table)],
    command: (table) => [
      'run',
      '-e',
      script(table, source(1500)).join(';\n'),
      ...range,
      '--concurrency',
      '2',
      ...flags,
    ],
    serially: (table) =>
      starts.flatMap((start) =>
        script(table, source(0)).map((sql) =>
          sql.replaceAll('date_start', `${DAYS[start]}`).replaceAll('date_end', `${DAYS[start + days - 1]}`),
        ),
      ),
  };
}

const fused = (name: string, create: typeof using): Workload => sleepless(backfill(name, create, literal, 1));

/** Fusing and MERGE refuse reflect(), so the second task is kept busy by hashing. */
function sleepless(workload: Workload): Workload {
  const busy = (sql: string, bytes: number): string =>
    sql.replace(/reflect\(.*?0L\)\)/, `length(md5(repeat(string(id % 10), if(id % 160 > 150, ${bytes}, 0))))`);
  return {
    ...workload,
    command: (table) => workload.command(table).map((word) => busy(word, 20_000_000)),
    serially: (table) => workload.serially(table).map((sql) => busy(sql, 1)),
  };
}

/** Six files in each partition. No row may change. */
function compaction(name: string, create: typeof using): Workload {
  return {
    name,
    prepare: (table) => [create(table), `INSERT INTO ${table} PARTITION (dt) SELECT * FROM ${source(0, 6)}`],
    command: (table) => ['compact', table],
    serially: () => [],
    undone: (table) => [
      `SELECT dt FROM (SELECT dt, input_file_name() AS file FROM ${table}) GROUP BY dt HAVING count(DISTINCT file) > 1`,
      `SHOW TABLES LIKE '${table}__compact_*'`,
    ],
  };
}

const CHECK = ['--stage', '--check', 'SELECT id FROM @ WHERE payload IS NULL'];

/** The first five days have rows already, of which some differ from the new ones. */
function over(workload: Workload, name: string, ...flags: string[]): Workload {
  const old = `SELECT n, concat('old', n), CAST(${DAYS[0]} + n % 5 AS STRING) FROM (SELECT posexplode(split(space(19), ' ')) AS (n, blank)) made`;
  const split = (table: string) => /^(?:(.*)\.)?(.*)$/.exec(table) ?? [];
  return {
    ...workload,
    name,
    prepare: (table) => [...workload.prepare(table), `INSERT INTO ${table} PARTITION (dt) ${old}`],
    command: (table) => [...workload.command(table), ...flags.map((flag) => flag.replace('@', table))],
    undone: (table) => {
      const [, home = 'default', own] = split(table);
      return ['stage_*', 'stage_%', 'compact_*', 'compact_%'].map(
        (rest) => `SHOW TABLES IN ${home} LIKE '${own}__${rest}'`,
      );
    },
  };
}

const undone = (workload: Workload): Workload => ({ ...workload, isUndone: true, serially: () => [] });

/** What every engine goes through: `plain` overwrites its dates. */
function aside(plain: Workload, suffix: string): Workload[] {
  const compared = over(plain, `diff_${suffix}`);
  return [
    over(plain, `staged_${suffix}`, ...CHECK),
    over(plain, `kept_${suffix}`, '--keep-old'),
    undone(over(plain, `undone_${suffix}`, '--keep-old')),
    { ...compared, command: (table) => ['diff', ...plain.command(table).slice(1)], serially: () => [] },
  ];
}

const iceberg = (table: string): string => using(table).replace('parquet', 'iceberg');
const merge: Script = (table, from) => [
  `MERGE INTO ${table} t USING (SELECT * FROM ${from} WHERE ${IN_WINDOW}) s ON t.id = s.id AND t.dt = s.day
   WHEN MATCHED THEN UPDATE SET payload = concat(t.payload, '+') WHEN NOT MATCHED THEN INSERT (id, payload, dt) VALUES (s.id, s.payload, s.day)`,
];

/**
 * Hive has no range(), and runs its jobs one after another here, so nothing needs to be slowed down. Queries without
 * a FROM can fail when they run at once, so they read the stage's `one_row`.
 */
function onHive(workload: Workload): Workload {
  const rows = `(SELECT CAST(n AS BIGINT) AS id, md5(CAST(n AS STRING)) AS payload, CAST(${DAYS[0]} + n % ${DAYS.length} AS STRING) AS day
    FROM (SELECT posexplode(split(space(${DAYS.length * ROWS_A_DAY - 1}), ' ')) AS (n, blank)) made) source`;
  const plain = (sql: string): string =>
    sql
      .replace(/\(SELECT id, md5.*?\) AS source/gs, rows)
      .replace(/\bday\b/g, '`day`')
      .replaceAll('(n, blank))', '(n, blank) FROM one_row)');
  return {
    ...workload,
    prepare: (table) => workload.prepare(table).map(plain),
    command: (table) => workload.command(table).map((word, at) => (at === 2 ? plain(word) : word)),
    serially: (table) => workload.serially(table).map(plain),
  };
}

const thirds = appends('id % 3 = 0', 'id % 3 > 0');
/** As written nothing tells what an interrupted append has left, so a person has to. */
export const UNSETTLED = backfill('unsettled', storedAs, thirds, 2, '--as-written');

export const COMPACTIONS = [compaction('compact_stored', storedAs), compaction('compact_using', using)];

export const WORKLOADS: Record<EngineName, Workload[]> = {
  spark: [
    backfill('dynamic_using', using, dynamic, 2),
    backfill('literal_stored', storedAs, literal, 1),
    backfill('append_using', using, appends('true'), 2),
    ...aside(backfill('', using, dynamic, 4), 'using'),
    ...COMPACTIONS,
    backfill('dynamic_stored', storedAs, dynamic, 2),
    backfill('literal_using', using, literal, 1),
    backfill('two_appends', storedAs, thirds, 2),
    // As written, the first task's files wait in the table's shared work folder while the second runs.
    backfill('literal_as_written', using, literal, 1, '--as-written'),
    fused('fused_stored', storedAs),
    fused('fused_using', using),
    undone(over(fused('', storedAs), 'undone_fused', '--keep-old', ...CHECK)),
    backfill('staged_append', using, appends('true'), 4, '--stage'),
  ],
  iceberg: [
    backfill('append_iceberg', iceberg, thirds, 2),
    over(sleepless(backfill('', iceberg, merge, 2)), 'merge_iceberg'),
    ...aside(backfill('', iceberg, dynamic, 4), 'iceberg'),
  ],
  hive: [
    backfill('append_hive', storedAs, thirds, 4),
    backfill('fused_hive', storedAs, literal, 1),
    ...aside(backfill('', storedAs, dynamic, 4), 'hive'),
  ].map(onHive),
};
