import { type Dialect, lacks } from '../model/dialect';
import { messageOf } from '../model/errors';
import { hasPoller } from '../runs/executions';
import { checkCommitter } from '../warehouse/commits/check';
import { detectEngine } from '../warehouse/engines/detect';
import { diagnoseConnection, type LinkCheck } from '../warehouse/thrift/diagnose';
import { withSession } from '../warehouse/with-session';
import type { Context } from './context';

export type Check = LinkCheck;

/** Checks each link from here to Temporal and to the warehouse. A link with a `remedy` but `ok` only merits a look. */
export async function doctor(context: Context): Promise<Check[]> {
  const attempt = (link: string, check: () => Promise<Check[]>): Promise<Check[]> =>
    context.explained(check).catch((error: unknown) => [{ link, ok: false, detail: messageOf(error) }]);
  const [temporal, warehouse] = await Promise.all([
    attempt('Temporal', () => checkTemporal(context)),
    attempt('warehouse', () => checkWarehouse(context)),
  ]);
  return [...temporal, ...warehouse];
}

async function checkTemporal(context: Context): Promise<Check[]> {
  const { client, connection, namespace, uiUrl } = await context.temporal();
  const { taskQueue } = context;
  const polled = await hasPoller(client, taskQueue);
  return [
    {
      link: 'Temporal',
      ok: true,
      detail: `${connection.address}, namespace ${namespace}${uiUrl ? ` (embedded; UI at ${uiUrl})` : ''}`,
    },
    polled
      ? { link: 'workers', ok: true, detail: `polling the task queue ${taskQueue}` }
      : {
          link: 'workers',
          ok: true,
          detail: `none on the task queue ${taskQueue}`,
          remedy: '"run" brings its own. For "start" and schedules, keep "backfill worker" running.',
        },
  ];
}

async function checkWarehouse(context: Context): Promise<Check[]> {
  const { warehouse, config } = await context.warehouse();
  const links = await diagnoseConnection(config);
  if (links.some(({ ok }) => !ok)) return links;

  const { dialect } = await withSession(warehouse, {}, detectEngine);
  const { engine, version, gateway, schedulerMode, sharedSession } = dialect;
  const detail = `${engine} ${version}${gateway ? ` through ${gateway}` : ''}`;
  links.push(
    sharedSession
      ? {
          link: 'engine',
          ok: false,
          detail: `${detail}, in single-session mode`,
          remedy: 'Restart it with spark.sql.hive.thriftServer.singleSession=false.',
        }
      : { link: 'engine', ok: true, detail },
  );
  links.push(...limitsOf(dialect).map((limit) => ({ link: 'limit', ok: true, ...limit })));
  if (dialect.nativeWriter) links.push(...(await withSession(warehouse, {}, checkCommitter)));
  const remedy =
    schedulerMode === 'FIFO' ? 'With spark.scheduler.mode=FAIR, one heavy window cannot hold up the rest.' : undefined;
  return schedulerMode ? [...links, { link: 'scheduler', ok: true, detail: schedulerMode, remedy }] : links;
}

/** What this server cannot do, and what follows for a run. */
function limitsOf(dialect: Dialect): { detail: string; remedy: string }[] {
  const limits: [applies: boolean | undefined, detail: string, remedy: string][] = [
    [
      !dialect.privateDynamicStaging,
      "Spark's own writer stages all writes to a table in one folder",
      'Windows take turns at a USING table, and are not fused. A partitioned STORED AS table is quicker.',
    ],

    [
      lacks(dialect, 'describeQuery'),
      'it cannot spell arrays, maps and structs exactly',
      'An export of such a column is refused.',
    ],
    [
      dialect.locksTables,
      'a dynamic overwrite locks its whole table',
      'Such windows take turns. Those that name their partition run in parallel.',
    ],
  ];
  return limits.flatMap(([applies, detail, remedy]) => (applies ? { detail, remedy } : []));
}
