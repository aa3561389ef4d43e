import { namedColumns } from '../../partitions/date-key';
import { tablesChangedBy } from '../outline';
import { isUnderstood, type RuleContext } from './context';

const NOT_UNDERSTOOD = 'It runs as written, one window at a time, and is never sent twice.';

/** Refuses what the engine cannot do, and falls back to caution for what these rules do not understand. */
export function checkSupport({ review, evidence, writes, roles }: RuleContext): void {
  const cautious = (at: (typeof writes)[number]['at'], problem: string): void => {
    review.statement(at).unsafe = true;
    review.plan.isolateLeftovers = evidence.dialect.nativeWriter;
    review.plan.locks.push(`step ${review.plan.name}`);
    review.report('warning', at, problem, NOT_UNDERSTOOD);
  };

  for (const at of review.outline.statements) {
    if (at.effect.kind === 'unknown') cautious(at, 'The effect of this statement is not known.');
    for (const table of [...at.reads.map((read) => read.table), ...tablesChangedBy(at.effect)]) {
      if (evidence.dialect.acidTables || evidence.tables.get(table)?.facts.format !== 'acid') continue;
      review.report(
        'refusal',
        at,
        `${table} is a Hive ACID table, which Spark reads and writes wrongly.`,
        "Run the script through Hive's own server.",
      );
    }
  }
  for (const write of writes) {
    const { target } = write.insert;
    if (!isUnderstood(write) && roles.get(target) === 'target')
      cautious(write.at, `The layout of ${target} is not known.`);
  }

  const { dateColumn } = review.options;
  const described = writes.filter(isUnderstood);
  const missing = namedColumns(dateColumn ?? '').find(
    (name) => !described.some(({ known }) => known.facts.columns.some((column) => column.name === name)),
  );
  if (dateColumn && missing && described[0]) {
    const { name, partitionColumns, columns } = described[0].known.facts;
    const choices = (partitionColumns.length > 0 ? partitionColumns : columns).map((column) => column.name).join(', ');
    review.report(
      'refusal',
      described[0].at,
      `--date-column names ${missing}, and ${name} has no such column.`,
      `Choose from ${choices}.`,
    );
  }
}
