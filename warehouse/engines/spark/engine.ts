import type { Dialect } from '../../../model/dialect';
import type { Engine } from '../engine';
import { engineOf } from '../formats/adapter';
import { deltaTables } from '../formats/delta';
import { icebergTables } from '../formats/iceberg';
import { sparkFileTables } from '../formats/spark-files';
import { describeTable } from './describe';
import { explain, inputBytes } from './explain';
import { readFile } from './read-file';

export function sparkEngine(dialect: Dialect): Engine {
  const files = sparkFileTables(dialect);
  return engineOf(
    {
      dialect,
      describeTable: (session, name) => describeTable(session, name, dialect.version),
      explain,
      inputBytes,
      readFile: (session, path, maxBytes) => readFile(session, dialect, path, maxBytes),
    },
    { hive: files, datasource: files, iceberg: icebergTables, delta: deltaTables },
  );
}
