import type { Plan } from '../../api/dry-run';
import { describeRange } from '../../model/calendar/ranges';
import { describeFinding, type Finding } from '../../model/plan';
import { describeCadence, drawGraph } from './graph';
import { clean, indent, plural } from './typesetting';

const HEADINGS: Record<Finding['level'], string> = { refusal: 'Refused', warning: 'Warnings', note: 'Decisions' };
const LISTED_WINDOWS = 36;

type Step = Plan['steps'][number];

export interface PlanDetail {
  /** The SQL of every window, not only of each step's first. */
  all: boolean;
  /** Each session setting with its reason, not only their number. */
  settings: boolean;
}

/** The verdict first, then the SQL. */
export function describePlan(plan: Plan, detail: PlanDetail): string {
  const { engine, steps, windows, findings, concurrency } = plan;
  const dates = plan.from ? ` from ${plan.from} to ${plan.to}` : '';
  const sections = [
    `${plural(windows.length, 'window')}${dates}, ${concurrency === 'auto' ? 'as many at once as pays' : `at most ${concurrency} at once`}${engine ? `, on ${engine.name} ${engine.version}` : ''}.`,
    steps.length > 1 ? drawGraph(steps) : '',
    ...steps.map((step) => describeVerdict(step, partsOf(plan, step))),
    ...(['refusal', 'warning', 'note'] as const).map((level) => {
      const lines = findings.filter((finding) => finding.level === level).map(describeFinding);
      return lines.length > 0 ? `${HEADINGS[level]}:\n${indent(lines.join('\n'))}` : '';
    }),
    engine
      ? ''
      : 'No warehouse was given, so no table was inspected: the settings, guards and refusals that depend on it are not shown. Add -u URL or --local.',
    ...steps.map((step) => describeSql(step, partsOf(plan, step), detail)),
  ];
  return clean(sections.filter(Boolean).join('\n\n'));
}

type Parts = Pick<Plan, 'windows' | 'groups'>;

function partsOf({ windows, groups }: Plan, { name }: Step): Parts {
  return { windows: windows.filter(({ step }) => step === name), groups: groups.filter(({ step }) => step === name) };
}

function describeVerdict(step: Step, { windows, groups }: Parts): string {
  const largest = Math.max(...groups.map((group) => group.windows));
  const fused = groups.length > 0 ? `, fused into ${plural(groups.length, 'group')} of up to ${largest}` : '';
  return [
    `Step ${step.name}: ${describeCadence(step)}${windows.length > 1 ? `, ${step.order}` : ''}${fused}`,
    ...(['writes', 'reads', 'waits'] as const).flatMap((part) =>
      step.footprint[part].map((line) => indent(`${part.padEnd(7)}${line}`)),
    ),
  ].join('\n');
}

function describeSettings({ settings }: Step, inFull: boolean): string {
  if (settings.length === 0) return '';
  if (!inFull) return `-- ${plural(settings.length, 'session setting')} (--settings shows them)`;
  return `-- Session settings\n${settings.map(({ key, value, reason }) => `-- ${reason}\nSET ${key}=${value};`).join('\n')}`;
}

function sqlOf({ statements, freshSessions }: Plan['windows' | 'groups'][number]): string {
  const lines = statements.map((sql, index) => `${freshSessions?.includes(index) ? '-- A new session\n' : ''}${sql};`);
  return lines.join('\n') || '-- The script runs no SQL for this window.';
}

function describeSql(step: Step, { windows, groups }: Parts, { all, settings }: PlanDetail): string {
  const dates = ({ from, to }: Plan['windows' | 'groups'][number]): string =>
    from && to ? describeRange({ from, to }) : 'once';
  const shown = all ? windows : windows.slice(0, 1);
  const others = windows.slice(shown.length).map(dates);
  const listed =
    others.length > LISTED_WINDOWS
      ? [...others.slice(0, 3), `… ${others.length - 6} more …`, ...others.slice(-3)]
      : others;
  const inThrees = listed.flatMap((_, index) => (index % 3 === 0 ? [listed.slice(index, index + 3).join('  ')] : []));
  const blocks = [
    describeSettings(step, settings),
    ...shown.map((window) => `-- Window ${dates(window)}\n${sqlOf(window)}`),
    others.length > 0 ? `-- Likewise (--all shows their SQL):\n${indent(inThrees.join('\n'), '-- ')}` : '',
    ...(all ? groups : groups.slice(0, 1)).map(
      (group) => `-- Fused, in place of the windows ${dates(group)}\n${sqlOf(group)}`,
    ),
  ];
  return `SQL of ${step.name}:\n${blocks
    .filter(Boolean)
    .map((block) => indent(block))
    .join('\n\n')}`;
}
