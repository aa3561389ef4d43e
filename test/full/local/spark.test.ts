import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { endProcess, identify } from '../../../local/processes';
import { ensureSpark, localStatus, stopLocal } from '../../../local/servers';
import { listeningHosts } from '../../local/listening';
import { leaveState, useFreshHome } from '../../local/support';
import { query } from '../../support/query';

const home = useFreshHome();

// One test, since each start of Spark is slow.
test('the embedded Spark is shared, stays on loopback, wants its password, and comes back from a kill with its port and tables', async () => {
  const { port } = await leaveState(home(), 'spark');
  const [login, second] = await Promise.all([ensureSpark(), ensureSpark()]);
  const { url } = login;
  expect([url, second]).toEqual([`jdbc:hive2://127.0.0.1:${port}/default`, login]);

  const [temporal, spark] = await localStatus();
  expect(temporal).toMatchObject({ running: false });
  expect(spark).toMatchObject({ running: true, address: url });
  expect(listeningHosts(spark!.pid!)).toEqual(['127.0.0.1']);
  await query(
    login,
    'CREATE TABLE kept (n INT) STORED AS ORC PARTITIONED BY (city STRING)',
    "INSERT INTO kept PARTITION (city = 'Zürich') VALUES (7)",
  );
  expect(existsSync(join(spark!.dataDir, 'spark-warehouse', 'kept', 'city=Zürich'))).toBe(true);
  await ensureSpark();
  expect(readFileSync(spark!.logFile, 'utf8')).not.toContain('ERROR');

  for (const password of [undefined, 'a guess'])
    await expect(query({ url, password }, 'SELECT 1')).rejects.toMatchObject({ code: 'login-failed' });
  expect(readFileSync(spark!.passwordFile!, 'utf8')).toBe(login.password);
  expect([spark!.passwordFile!, spark!.dataDir].map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o700]);
  expect(readFileSync(spark!.logFile, 'utf8')).not.toContain(login.password);

  await endProcess(identify(spark!.pid!)!, 'SIGKILL');
  expect(await ensureSpark()).toEqual(login);
  expect(await query(login, 'SELECT * FROM kept')).toEqual([[7, 'Zürich']]);
  expect(await stopLocal()).toEqual(['spark']);
}, 400_000);
