import type { Dialect } from '../../model/dialect';
import type { Session } from '../session';
import type { Engine } from './engine';
import { hiveDialect } from './hive/dialect';
import { hiveEngine } from './hive/engine';
import { throughKyuubi } from './kyuubi';
import { textRows } from './queries';
import { sparkDialect, withServersPartitionLimit } from './spark/dialect';
import { sparkEngine } from './spark/engine';
import { findLacks } from './spark/features';

/** Not the one that every session of ours opens with, which some servers list back. */
const KYUUBI_KEY = /^(spark\.)?kyuubi\.(?!session\.close\.on\.disconnect$)/;

/** Asks the server what it is and how it is set up. It changes nothing that a query could notice. */
export async function detectEngine(session: Session): Promise<Engine> {
  const server = await session.serverInfo();
  const rows = await textRows(session, 'SET');
  const settings = new Map(rows.map(toSetting));
  // Kyuubi answers with its own name or its engine's, as it is configured. The engine's settings give it away.
  const namesKyuubi = /kyuubi/i.test(server.name);
  const isKyuubi = namesKyuubi || [...settings.keys()].some((key) => KYUUBI_KEY.test(key));
  const isSpark = namesKyuubi ? settings.has('spark.app.id') : /spark/i.test(server.name);
  const version = namesKyuubi ? await engineVersion(session) : server.version;
  const dialect = isSpark
    ? await withServersPartitionLimit(
        session,
        sparkDialect(version, settings, await findLacks(session, version)),
        settings,
      )
    : await hiveDialect(session, version, settings);
  return engineFor(isKyuubi ? throughKyuubi(dialect, settings) : dialect);
}

/** The engine of a dialect that was detected earlier, without asking the server again. */
export function engineFor(dialect: Dialect): Engine {
  return dialect.engine === 'spark' ? sparkEngine(dialect) : hiveEngine(dialect);
}

/** Spark gives a key and a value, Hive one `key=value`. */
function toSetting([first = '', value]: string[]): [string, string] {
  if (value !== undefined) return [first, value];
  const [key = '', ...rest] = first.split('=');
  return [key, rest.join('=')];
}

async function engineVersion(session: Session): Promise<string> {
  const [row] = await textRows(session, 'SELECT version()');
  return row?.[0]?.split(' ')[0] ?? '';
}
