import type { Rewrite } from '../plan';
import type { Write } from '../writes';
import type { RuleContext } from './context';
import { settingAt } from './spark-writer';

const REGROUPS = /^(Union|\w*Join|CartesianProduct|Exchange)\b/;

/** A task writes one file for each partition that it touches. Gathering each partition's rows first keeps files few. */
export function chooseShape(context: RuleContext, write: Write): Rewrite['shape'] {
  const { review, evidence, roles } = context;
  const { at, insert } = write;
  if (evidence.dialect.shaping === 'settings' || roles.get(insert.target) !== 'target') return undefined;
  const pointless = whyNotShaped(context, write);
  if (pointless) {
    review.report('note', at, `Not reshaped: ${pointless}.`);
    return undefined;
  }

  const by = write.dynamic
    .map(({ name }) => name)
    .filter((name) => write.yields.some((column) => column.name === name));
  // Spark ignores the hint without adaptive execution.
  const rebalance =
    evidence.dialect.shaping === 'rebalance' && settingAt(review, at, 'spark.sql.adaptive.enabled') !== 'false';
  const { targetFileSize, rowsPerFile } = review.options;
  const how = rebalance
    ? `rebalanced into files near ${targetFileSize}`
    : `counted first, and spread over one file for each ${rowsPerFile} rows`;
  review.report('note', at, `Shaped: the rows of each partition are ${how}.`);
  return rebalance ? { by } : { by, rowsPerFile };
}

function whyNotShaped({ review, evidence }: RuleContext, { at, insert, known, dynamic }: Write): string | undefined {
  if (insert.ownLayout) return 'the query sorts, limits or distributes its own rows';
  if (known?.facts.bucketed) return "the table's buckets decide its files";
  if (known?.facts.format === 'iceberg') return 'Iceberg distributes its own writes';
  if (/^values\b/i.test(insert.query)) return 'it inserts a list of values';
  const steps = lastSteps(evidence.plans.get(review.keyOf(at)));
  if (steps.find((step) => REGROUPS.test(step))?.startsWith('Exchange SinglePartition'))
    return "the query's last stage is a single task";
  return groupsByPartition(steps, dynamic) ? 'the query gives one row for each partition' : undefined;
}

/** The steps of Spark's physical plan from its output down, without the side branches that hold subqueries. */
function lastSteps(plan = ''): string[] {
  const [, physical = ''] = plan.split('== Physical Plan ==');
  // A scan has no input, so its subqueries are drawn where one would be.
  const [trunk = ''] = physical.split(/^ *\+- \w*Subquery/m);
  return [...trunk.matchAll(/^ *\+- (?:\*\(\d+\) )?(.*)/gm)].map(([, step = '']) => step);
}

/** With any other key, only the size of the result tells whether a shuffle helps, and Spark's estimates do not. */
function groupsByPartition(steps: string[], partitionColumns: Write['dynamic']): boolean {
  const last = steps.find((step) => REGROUPS.test(step) || /^(\w*Aggregate|Generate|Expand)\b/.test(step));
  const keys = /^\w*Aggregate\(keys?=\[(.+?)\]/.exec(last ?? '')?.[1]?.split(', ');
  const isPartitionColumn = (key: string): boolean =>
    partitionColumns.some(({ name }) => name === key.replace(/#\d+L?$/, '').toLowerCase());
  return keys?.every(isPartitionColumn) ?? false;
}
