import { executeChild, proxyActivities } from '@temporalio/workflow';
import { backfill } from 'temporal-sql-backfill/workflows';
import type * as activities from './activities';

// A worker runs one bundle, so the package's workflows go into yours.
export * from 'temporal-sql-backfill/workflows';

const { announce } = proxyActivities<typeof activities>({ startToCloseTimeout: '1m' });

const sql = `
  INSERT OVERWRITE TABLE active_users PARTITION (dt)
  SELECT count(DISTINCT user_id), dt FROM logins WHERE dt BETWEEN 'date_start' AND 'date_end' GROUP BY dt`;

export async function refreshActiveUsers(from: string, to: string): Promise<void> {
  const { tables } = await executeChild(backfill, { args: [{ sql, from, to }] });
  await announce(`Refreshed ${tables[0]?.partitionCount} days of active users.`);
}
