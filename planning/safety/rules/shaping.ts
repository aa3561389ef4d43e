import type { Rewrite } from '../plan';
import type { Write } from '../writes';
import type { RuleContext } from './context';
import { settingAt } from './spark-writer';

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

function whyNotShaped({ review, evidence }: RuleContext, { at, insert, known }: Write): string | undefined {
  if (insert.ownLayout) return 'the query sorts, limits or distributes its own rows';
  if (known?.facts.bucketed) return "the table's buckets decide its files";
  if (known?.facts.format === 'iceberg') return 'Iceberg distributes its own writes';
  if (/^values\b/i.test(insert.query)) return 'it inserts a list of values';
  return endsInOneTask(evidence.plans.get(review.keyOf(at))) ? "the query's last stage is a single task" : undefined;
}

/** The first exchange in a plan's text is the one nearest its output. */
function endsInOneTask(plan = ''): boolean {
  return /\b(Union|\w*Join|CartesianProduct|Exchange \w+)/.exec(plan)?.[1] === 'Exchange SinglePartition';
}
