// Under --stage a window writes its rows aside, runs its checks on them, and only then sends its own INSERTs.

import type { DateRange } from '../../model/calendar/types';
import type { Dialect } from '../../model/dialect';
import type { Layout, StepPlan } from '../../model/plan';
import { type Program, type Rendered, sessionOpeners } from '../../script/program';
import { effectOf } from '../../script/sql/effect';
import { quoteName, quoteTable } from '../../script/sql/quote';
import { readsOf } from '../../script/sql/reads';
import { lastPart, Tokens } from '../../script/sql/tokens';
import { levelsIn } from '../partitions/levels';
import { partitionKeySql } from '../partitions/partition-filter';
import type { Command } from '../safety/commands';
import { type Landing, readingFrom, rowsOf } from './landing';

interface Stage {
  name: string;
  properties: string;
}

interface Staging {
  plan: StepPlan;
  dialect: Dialect;
  /** The same for the same table and `unit`. */
  stageOf(table: string, unit: unknown): Stage;
  windows: (DateRange | null)[];
}

/** A window's commands as they are sent, staged or not. Each says whether it needs a new session. */
export function asSent(commands: Command[], { options, render }: Program, staging: Staging): Command[] {
  const rendered = render(staging.windows[0] ?? null);
  const isStaged = options.stage && !options.diff && commands.some(({ landing }) => landing);
  return isStaged ? staged(commands, rendered, staging) : opened(commands, rendered);
}

function opened(commands: Command[], rendered: Rendered[], opensFirst = false): Command[] {
  const openers = sessionOpeners(rendered, commands);
  return commands.map((command, at) => ({ ...command, opens: openers.has(command) || (opensFirst && at === 0) }));
}

function staged(commands: Command[], rendered: Rendered[], staging: Staging): Command[] {
  const { plan, dialect, stageOf, windows } = staging;
  const stages = new Map(
    commands.flatMap((command, position) => {
      const { landing } = command;
      if (!landing) return [];
      const stage = stageOf(landing.layout.table, [plan.name, windows, position, landing.carried]);
      return [[command, { ...stage, landing: readingFrom(landing, stage.name) }] as const];
    }),
  );
  const publishing = new Set([...stages.keys()].map(({ index }) => index));
  const own = (command: Command, sql: string): Command => {
    const { file, line, index, original = command.sql } = command;
    return { file, line, index, original, role: 'script', generated: true, sql };
  };

  const aside = commands.flatMap((command): Command[] => {
    const stage = stages.get(command);
    const { later, sees } = plan.statements[command.index] ?? {};
    if (stage && command.landing) return fillStage(command.landing, stage, dialect).map((sql) => own(command, sql));
    if (publishing.has(command.index))
      return command.sql.startsWith(`SET ${dialect.substitutionSetting}=`) ? [command] : [];
    if (!sees) return later ? [] : [command];
    const landings = [...stages.values()].map(({ landing }) => landing);
    return [
      { ...command, original: command.sql, generated: true, sql: asPublished(command.sql, sees, landings, dialect) },
    ];
  });

  // The INSERTs must meet the settings that they would have met.
  const first = Math.min(...publishing);
  const isSetting = ({ sql, index }: Command): boolean => {
    const effect = effectOf(new Tokens(sql));
    return (
      !publishing.has(index) &&
      (effect.kind === 'set' || effect.kind === 'use' || (effect.kind === 'session' && !!effect.resets))
    );
  };
  const replays =
    commands.some((command) => command.index > first && isSetting(command)) ||
    rendered.slice(first + 1).some(({ freshSession }) => freshSession);
  const published = commands.flatMap((command): Command[] => {
    const stage = stages.get(command);
    if (stage && command.resend) return [{ ...command.resend(stage.landing.insert), landing: stage.landing }];
    const isSent =
      publishing.has(command.index) || plan.statements[command.index]?.later || (replays && isSetting(command));
    return isSent ? [command] : [];
  });

  const drops = [...stages].map(([command, { name }]) => ({
    ...own(command, `DROP TABLE IF EXISTS ${quoteTable(name)} PURGE`),
    drops: name,
  }));
  return [...opened(aside, rendered), ...opened(published, rendered, replays), ...drops];
}

/** Made empty first: a server that dies in a CREATE … AS SELECT leaves files that no table names. */
function fillStage({ layout, insert, carried }: Landing, { name, properties }: Stage, dialect: Dialect): string[] {
  const columns = carried.map((column) => `${quoteName(column.name)} ${column.type}`).join(', ');

  const head = `INSERT OVERWRITE TABLE ${quoteTable(name)}${insert.byName ? ' BY NAME' : ''}`;
  return [
    `CREATE TABLE IF NOT EXISTS ${quoteTable(name)} (${columns}) ${sideFormat(layout, dialect)} TBLPROPERTIES (${properties})`,
    [insert.withClause, head, insert.query].filter(Boolean).join('\n'),
  ];
}

/** Hive's Parquet writer changes some values, and an Iceberg catalog takes no other kind of table. */
export function sideFormat({ format, fileFormat }: Pick<Layout, 'format' | 'fileFormat'>, dialect: Dialect): string {
  if (!dialect.nativeWriter) return 'STORED AS ORC';
  return `USING ${format === 'iceberg' ? format : fileFormat === 'parquet' ? fileFormat : 'orc'}`;
}

/** A check in which each staged table is as it would be after publishing. */
function asPublished(check: string, sees: Record<string, string>, landings: Landing[], dialect: Dialect): string {
  const tokens = new Tokens(check);
  const pieces: string[] = [];
  let from = 0;
  for (const { name, alias, at } of readsOf(tokens)) {
    const own = landings.filter(({ layout }) => Object.hasOwn(sees, name) && layout.table === sees[name]);
    if (!own[0]) continue;
    let start = at - 1;
    while (tokens.word(start - 1) === '.') start -= 2;
    const table = own.reduce(
      (before, landing) => afterLanding(before, landing, dialect),
      quoteTable(own[0].layout.table),
    );
    pieces.push(tokens.text(from, start), table, alias ? '' : quoteName(lastPart(name)));
    from = at;
  }
  return [...pieces, tokens.text(from)].filter(Boolean).join(' ');
}

function afterLanding(before: string, landing: Landing, dialect: Dialect): string {
  const { layout, insert, scope } = landing;
  const rows = rowsOf(landing, dialect).sql;
  const columns = layout.columns.map(({ name }) => quoteName(name)).join(', ');
  const old = `SELECT ${columns} FROM ${before} backfill_old`;
  const key = partitionKeySql(levelsIn(layout.partitionColumns));
  const kept = layout.wipes
    ? `${old} WHERE NOT coalesce(${scope}, false)`
    : `${old} LEFT JOIN (SELECT DISTINCT ${key} AS backfill_key FROM (${rows}) backfill_new) backfill_keys
       ON ${key} = backfill_key WHERE backfill_key IS NULL`;
  return `(${insert.overwrite ? kept : old} UNION ALL ${rows})`;
}
