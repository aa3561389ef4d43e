import type { Dialect } from '../../model/dialect';
import { createJob } from '../../model/input/job';
import { describeFinding } from '../../model/plan';
import type { TableFacts } from '../../model/tables';
import { evidenceOf, type KnownTable } from '../../planning/footprints/evidence';
import { explainFootprint } from '../../planning/footprints/in-words';
import { parsePartitionName } from '../../planning/partitions/partition-names';
import { commandsFor } from '../../planning/safety/commands';
import { decide } from '../../planning/safety/decide';
import { draftJob } from '../../planning/safety/draft';
import { sparkDialect } from '../../warehouse/engines/spark/dialect';

export const spark = (version = '4.1.4', settings: Record<string, string> = {}) =>
  sparkDialect(version, new Map(Object.entries({ 'spark.scheduler.mode': 'FAIR', ...settings })));

export const HIVE: Dialect = {
  ...spark(),
  engine: 'hive',
  nativeWriter: false,
  acidTables: true,
  shaping: 'settings',
  columnAliases: 'cte',
  raise: 'decode',
};

/** `id int | dt string` has a data column and a partition column. */
export function table(
  layout = 'id int | dt string',
  partitions: string[] = [],
  facts: Partial<TableFacts> = {},
): KnownTable {
  const [data = [], partitionColumns = []] = layout
    .split(' | ')
    .map((list) =>
      list.split(', ').map((column) => ({ name: column.split(' ')[0]!, type: column.split(' ')[1] ?? 'string' })),
    );
  return {
    facts: {
      name: '',
      format: 'datasource',
      fileFormat: 'parquet',
      columns: [...data, ...partitionColumns],
      partitionColumns,
      external: false,
      bucketed: false,
      properties: {},
      ...facts,
    },
    partitions: partitions.map(parsePartitionName),
    exists: true,
  };
}

export interface Scene extends NonNullable<Parameters<typeof createJob>[2]> {
  tables?: Record<string, KnownTable>;
  dialect?: Dialect;
  from?: string;
  to?: string;
}

/** What the rules make of a script, for the first quarter of 2024 in the database `dw`, which has `src` and `t`. */
export function review(sql: string, scene: Scene = {}) {
  const { tables, dialect = spark(), from = '2024-01-01', to = '2024-03-31', ...options } = scene;
  const draft = draftJob(createJob([{ name: 'main', sql }], { from, to }, options), [], 'dw');
  const existing = new Map(
    Object.entries({ src: table(undefined, ['dt=20240101']), t: table(), ...tables }).map(([name, known]) => [
      `dw.${name}`,
      { ...known, facts: { ...known.facts, name: `dw.${name}` } },
    ]),
  );
  const { plan, reviews } = decide(draft, evidenceOf(dialect, existing));
  const probes = reviews.flatMap((each) => each.probes);
  const [step, outline] = [plan.steps[0]!, draft.outlines[0]!];
  const said = (level: string) =>
    plan.findings
      .filter((finding) => finding.level === level)
      .map(describeFinding)
      .join('\n');
  const refusals = said('refusal');
  return {
    step,
    review: reviews[0]!,
    footprint: explainFootprint(reviews[0]!.footprint),
    refusals,
    warnings: said('warning'),
    probes: probes.map((probe) => probe.sql),
    outcome: refusals
      ? 'refused'
      : step.sequential
        ? 'sequential'
        : step.locks.length > 0
          ? 'one at a time'
          : step.after.length > 0
            ? 'partly in order'
            : step.parts
              ? 'in turns'
              : 'parallel',
    unsafe: Object.entries(step.statements).flatMap(([index, { unsafe }]) => (unsafe ? [Number(index)] : [])),
    sent: (window = 0) =>
      commandsFor(outline.program, step, dialect, outline.windows[window]!).map((command) => command.sql),
  };
}
