import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { endProcess, identify } from '../../local/processes';
import { ensureSpark, localStatus, stopLocal } from '../../local/servers';
import { query } from '../support/query';
import { listeningHosts } from './listening';
import { leaveState, useFreshHome } from './support';

const home = useFreshHome();

// One test, since each start of Spark is slow.
test('the embedded Spark is shared, stays on loopback, and comes back from a kill with its port and tables', async () => {
  const { port } = await leaveState(home(), 'spark');
  const [{ url }, second] = await Promise.all([ensureSpark(), ensureSpark()]);
  expect([url, second.url]).toEqual([`jdbc:hive2://127.0.0.1:${port}/default`, url]);

  const [temporal, spark] = await localStatus();
  expect(temporal).toMatchObject({ running: false });
  expect(spark).toMatchObject({ running: true, address: url });
  expect(listeningHosts(spark!.pid!)).toEqual(['127.0.0.1']);
  await query(
    url,
    'CREATE TABLE kept (n INT) STORED AS ORC PARTITIONED BY (city STRING)',
    "INSERT INTO kept PARTITION (city = 'Zürich') VALUES (7)",
  );
  expect(existsSync(join(spark!.dataDir, 'spark-warehouse', 'kept', 'city=Zürich'))).toBe(true);
  await ensureSpark();
  expect(readFileSync(spark!.logFile, 'utf8')).not.toContain('ERROR');

  await endProcess(identify(spark!.pid!)!, 'SIGKILL');
  expect(await ensureSpark()).toEqual({ url });
  expect(await query(url, 'SELECT * FROM kept')).toEqual([[7, 'Zürich']]);
  expect(await stopLocal()).toEqual(['spark']);
}, 400_000);
