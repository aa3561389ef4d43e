// A script for a group of days: each statement for all of them, and then the next. The windows of a group have no
// conflict with each other, so that order gives what one window after another gives.
import { contains } from '../../model/calendar/ranges';
import type { DateRange } from '../../model/calendar/types';
import type { Dialect } from '../../model/dialect';
import type { Fusion, StatementPlan, StepPlan } from '../../model/plan';
import type { Program, Rendered } from '../../script/program';
import { type Definition, effectOf } from '../../script/sql/effect';
import type { Insert } from '../../script/sql/insert';
import { quoteTable } from '../../script/sql/quote';
import { Tokens } from '../../script/sql/tokens';
import { type Fill, hasMark, stencilsOf } from '../../script/stencil';
import { type AttemptValues, type Command, commandsFor, setSql, unsetSql } from '../safety/commands';
import type { Relation } from './column-names';
import { fusedLanding, fuseInsert, type Group } from './fused-insert';
import { columnList, Lifter } from './lift';
import { blaming, refuse } from './unfusable';

/** Settings that no query reads. */
const LABEL = /(job|app|query)\.name$|^hivevar:|^[^.]+$/;

export interface FusedScript {
  commands: Command[];
  /** What each fused INSERT writes, after the commands before it. */
  queries: Map<Command, string>;
  /** The engine will try each row of some source against every day. */
  loops: boolean;
}

/** `columnsOf` is asked by the keys of `Fusion.columns`. */
export function fuseScript(
  program: Program,
  plan: StepPlan & { fusion: Fusion },
  dialect: Dialect,
  windows: DateRange[],
  attempt?: AttemptValues,
  columnsOf = (key: string): string[] | undefined => plan.fusion.columns[key],
): FusedScript {
  const [stencil, another] = stencilsOf(program, windows, []);
  if (!stencil || another) refuse('its SQL differs from day to day in more than digits');
  const days = windows.map((window, index) => ({
    window,
    fill: stencil.fills.get(index) as Fill,
    range: plan.ranges.find((range) => contains(range, window)) ?? window,
  }));
  const omitted = Object.keys(plan.fusion.writes).map((index) => [index, { omit: true }]);
  const rest = { ...plan, statements: { ...plan.statements, ...Object.fromEntries(omitted) } };
  const byDay = windows.map((window) => commandsFor(program, rest, dialect, window, attempt));

  const fuser = new Fuser(plan, { dialect, days }, columnsOf);
  const commands = stencil.statements.flatMap((statement, index) => {
    const own = byDay.map((all) => all.filter((command) => command.index === index));
    return blaming({ index }, () => fuser.statement({ ...statement, index }, own));
  });
  return { commands, queries: fuser.queries, loops: fuser.loops };
}

type Marked = Rendered & { index: number };

class Fuser {
  readonly queries = new Map<Command, string>();
  loops = false;
  private views = new Map<string, Relation>();

  constructor(
    private readonly plan: StepPlan & { fusion: Fusion },
    private readonly group: Group,
    private readonly columnsOf: (key: string) => string[] | undefined,
  ) {}

  /** `byDay` is what each day would send for it, unless it is an INSERT. */
  statement(statement: Marked, byDay: Command[][]): Command[] {
    const { sql, role, index, freshSession } = statement;
    if (freshSession) this.views = new Map();
    const lifter = this.lifter(sql, index);
    const effect = effectOf(new Tokens(sql));
    const [first = []] = byDay;
    if (effect.kind === 'insert')
      return effect.inserts.flatMap((insert, clause) => this.insert(statement, insert, clause));
    if (effect.kind === 'session' && effect.view) return this.view(statement, effect.view) ?? first;
    if (effect.kind === 'clear' && this.views.has(effect.table)) {
      this.views = new Map([...this.views].filter(([name]) => name !== effect.table));
      return first;
    }
    if (!lifter.isDated(this.views) || (effect.kind === 'set' && LABEL.test(effect.key))) return first;

    if (['set', 'use', 'session'].includes(effect.kind)) refuse('it sets up the session for one date');
    if (this.lifter(this.group.days[0]?.fill(sql) ?? '', index).isDated(this.views))
      refuse(`${role === 'check' ? 'a check' : 'it'} reads a view that depends on the date`);
    return [...new Map(byDay.map((own) => [own.map((command) => command.sql).join(), own])).values()].flat();
  }

  private view(statement: Marked, { name, query, columns }: Definition): Command[] | undefined {
    if (this.views.has(name)) refuse(`it defines the view ${name} twice`);
    if (hasMark(query === undefined ? statement.sql : name)) refuse('the date is part of the name or path of a view');
    const [lifter, scope] = [this.lifter(query ?? '', statement.index), this.views];
    const dated = lifter.isDated(scope);
    this.views = new Map(scope).set(name, { dated, names: () => columns ?? lifter.names(scope) });
    if (!dated) return undefined;
    const head = `CREATE OR REPLACE TEMPORARY VIEW ${quoteTable(name)}${columnList(columns, true)} AS`;
    return [this.command(statement, `${head}\n${lifter.query(scope)}`)];
  }

  private insert(statement: Marked, insert: Insert, clause: number): Command[] {
    const { index } = statement;
    const write = this.plan.fusion.writes[index]?.[clause] ?? refuse('it writes no table');
    if (hasMark(insert.target)) refuse('each date has a table of its own');
    const { rewrites, layouts, clauseSettings, settings = [] }: StatementPlan = this.plan.statements[index] ?? {};
    const { sql: withClause, scope } = this.lifter(insert.withClause, index).withClause(this.views);
    const lifter = this.lifter(insert.query, index);
    const query = lifter.query(scope);
    const names = this.group.dialect.columnAliases === 'cte' ? lifter.names(scope) : undefined;
    const lifted = { ...insert, withClause, query, selectNames: names && [...names, 'backfill_day'] };

    const [guard, layout] = [rewrites?.[clause]?.guard, layouts?.[clause]];
    const passing = clauseSettings?.[clause] ?? settings;
    const commandOf = ({ sql, emptyDays }: ReturnType<typeof fuseInsert>): Command => {
      const around = { before: passing.map(setSql), after: passing.map(unsetSql) };
      return { ...this.command(statement, sql), emptyDays: emptyDays && { ...emptyDays, ...around } };
    };
    const resend = (sent: Insert): Command => commandOf(fuseInsert(sent, write, guard, this.group));
    const fused = fuseInsert(lifted, write, guard, this.group);
    const command = {
      ...commandOf(fused),
      ...(layout && { landing: fusedLanding(lifted, layout, guard, this.group), resend }),
    };
    this.queries.set(command, fused.query);
    return [command];
  }

  private command(statement: Marked, sql: string): Command {
    return { ...statement, sql, generated: true, original: this.group.days[0]?.fill(statement.sql) };
  }

  private lifter(sql: string, index: number): Lifter {
    return new Lifter(sql, {
      fills: this.group.days.map(({ fill }) => fill),
      dialect: this.group.dialect,
      columnsOf: (table) => this.columnsOf(`${index} ${table}`),
      onLoop: () => Object.assign(this, { loops: true }),
    });
  }
}
