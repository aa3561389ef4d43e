import { contains } from '../../model/calendar/ranges';
import type { DateRange } from '../../model/calendar/types';
import type { Dialect, Setting } from '../../model/dialect';
import { PARTITION_LIMIT } from '../../model/dialect';
import { OUTPUT_FORMAT } from '../../model/input/defaults';
import { asStrings } from '../../model/input/job';
import type { PassingSetting, StatementPlan, StepPlan } from '../../model/plan';
import type { Program, Rendered } from '../../script/program';
import { type Insert, insertsOf } from '../../script/sql/insert';
import { quoteString } from '../../script/sql/quote';
import { Tokens } from '../../script/sql/tokens';
import { type Landing, landingOf } from '../aside/landing';
import { type EmptyDays, type Emptying, emptyingOf, rewriteInsert, straysOf } from './rewrite';

/** Hadoop commits only what lies in `_temporary/<this number>`. */
const WORK_FOLDER = 'mapreduce.job.application.attempt.id';

/** One statement exactly as it is sent. `plan` prints these, and a window runs them. */
export interface Command extends Rendered {
  /** The index of the script's statement that it comes from. */
  index: number;
  unsafe?: boolean;
  /** Its text is ours, so the server's line numbers do not match the script's. */
  generated?: boolean;
  /** The script's own words for a statement that was rewritten, which are what a reader will recognise. */
  original?: string;
  emptying?: Emptying;
  landing?: Landing;
  /** With `landing`: the same write of another query. */
  resend?: (insert: Insert) => Command;
  /** One of a pair that changes a setting and puts it back. */
  passing?: boolean;
  /** It needs a new session. */
  opens?: boolean;
  /** The table of staged rows that it drops. */
  drops?: string;
  /** A query for the guard's message, for a server that does not say why a write failed. */
  strays?: string;
  /** For a fused write, with the settings to send before and after the statements that empty. */
  emptyDays?: EmptyDays & { before: string[]; after: string[] };
}

export const COMMIT_AT_JOB_END: Setting = {
  key: 'mapreduce.fileoutputcommitter.algorithm.version',
  value: '1',
  reason: 'a failed write must leave none of its files in the table',
};

/** What differs from one attempt at a window to the next. */
export interface AttemptValues {
  slot: string;
  workFolder: string;
}

export function commandsFor(
  program: Program,
  plan: StepPlan,
  dialect: Dialect | null,
  window: DateRange | null,
  attempt?: AttemptValues,
): Command[] {
  const range = (window && plan.ranges.find((candidate) => contains(candidate, window))) ?? null;
  const statements = program.render(window);
  return statements.flatMap((statement, index) => {
    const {
      omit,
      unsafe,
      resets,
      settings = [],
      clauseSettings,
      rewrites,
      layouts,
    }: StatementPlan = plan.statements[index] ?? {};
    if (omit || statement.sql === '') return [];
    const own = (sql: string): Command => ({
      ...statement,
      index,
      sql,
      role: 'script',
      name: undefined,
      generated: true,
    });
    const set = (setting: Setting): Command => own(setSql(setting));
    const pass = (setting: Setting): Command => ({ ...set(setting), passing: true });
    const unset = (setting: PassingSetting): Command => ({ ...own(unsetSql(setting)), passing: true });
    let main: Command[] = [{ ...statement, index, unsafe }];

    if (rewrites && dialect) {
      main = (insertsOf(new Tokens(statement.sql)) ?? []).flatMap((insert, clause) => {
        const rewrite = rewrites[clause] ?? null;
        const context = { dialect, window, range };
        const resend = (sent: Insert): Command => ({
          ...own(rewriteInsert(sent, rewrite, context)),
          original: statement.sql,
          unsafe,
          emptying: rewrite?.lift && emptyingOf(sent, rewrite.lift),
          ...(rewrite?.guard && { strays: straysOf(sent, rewrite, context) }),
        });
        const layout = layouts?.[clause];
        const write = {
          ...resend(insert),
          ...(layout && { landing: landingOf(insert, layout, rewrite?.guard, context), resend }),
        };
        const passing = clauseSettings?.[clause] ?? [];
        return [...passing.map(pass), write, ...passing.map(unset)];
      });
    } else if (statement.role === 'query' && program.step.output) {
      main = [own(folderWrite(program, statement.sql, dialect, window))];
    }

    const substitution = statement.serverVariables && dialect ? [dialect.substitutionSetting] : [];
    const isolation = resets && plan.isolateLeftovers ? [COMMIT_AT_JOB_END, ...workFolderOf(plan, attempt)] : [];
    const isLast = index === statements.length - 1;
    return [
      ...settings.map(isLast ? set : pass),
      ...substitution.map((key) => own(`SET ${key}=true`)),
      ...main,
      ...isolation.map(set),
      ...(isLast ? [] : settings.map(unset)),
      ...(isLast || statement.role !== 'script' ? [] : substitution.map((key) => own(`SET ${key}=false`))),
    ];
  });
}

export function setSql({ key, value }: Setting): string {
  return `SET ${key}=${value}`;
}

export function unsetSql({ key, restore }: PassingSetting): string {
  return restore ? `SET ${key}=${restore}` : `RESET ${key}`;
}

function folderWrite(
  { step, renderText }: Program,
  query: string,
  dialect: Dialect | null,
  window: DateRange | null,
): string {
  const format = step.format ?? OUTPUT_FORMAT;
  const hiveFormats = {
    parquet: 'STORED AS PARQUET',
    orc: 'STORED AS ORC',
    json: 'STORED AS JSONFILE',
    csv: "ROW FORMAT SERDE 'org.apache.hadoop.hive.serde2.OpenCSVSerde' STORED AS TEXTFILE",
  };
  const usingClause = `USING ${format}${format === 'csv' ? " OPTIONS (header 'true', escape '\"', ignoreLeadingWhiteSpace 'false', ignoreTrailingWhiteSpace 'false')" : ''}`;
  const head = `INSERT OVERWRITE DIRECTORY ${quoteString(renderText(step.output ?? '', window))}`;
  if (dialect?.nativeWriter !== false) return `${head} ${usingClause}\n${query}`;
  // Hive wants a WITH clause before the INSERT.
  const tokens = new Tokens(query);
  const select = tokens.word(0) === 'WITH' ? (tokens.find(['SELECT']) ?? 0) : 0;
  return `${tokens.text(0, select)}\n${head} ${hiveFormats[format]}\n${tokens.text(select)}`.trim();
}

/** The session's settings, each key once: ours, with the user's on top. */
export function settingsFor(
  program: Program,
  plan: StepPlan,
  dialect: Dialect | null,
  window: DateRange | null,
  attempt?: AttemptValues,
): Setting[] {
  const pool =
    attempt && dialect?.poolSetting
      ? // By slot, not by window: Spark never forgets a pool.
        [
          {
            key: dialect.poolSetting,
            value: `backfill-${attempt.slot}`,
            reason: 'each running window gets a fair share',
          },
        ]
      : [];
  const own = Object.entries(asStrings(program.options.conf))
    .filter(([key]) => !(dialect?.nativeWriter && key === PARTITION_LIMIT))
    .map(([key, value]) => ({ key, value: program.renderText(value, window), reason: 'your setting' }));
  return [
    ...new Map(
      [...plan.settings, ...pool, ...own, ...workFolderOf(plan, attempt)].map((setting) => [setting.key, setting]),
    ).values(),
  ];
}

function workFolderOf(plan: StepPlan, attempt: AttemptValues | undefined): Setting[] {
  const reason = 'files that a killed write left behind are never committed';
  return attempt && plan.isolateLeftovers ? [{ key: WORK_FOLDER, value: attempt.workFolder, reason }] : [];
}
