// What the product must do on every server. Each file beside this one runs it on one.

import { asideContract } from '../aside/contract';
import { fusedShapes } from '../fusing/shapes';
import { PARQUET, useFixture } from '../safety/fixture';
import { writeForms } from '../safety/write-forms';
import { type ENGINES, useEngine } from '../support/servers/engines';
import { compactionContract } from '../warehouse/compaction/compaction-contract';
import { contentsContract } from '../warehouse/compaction/contents-contract';
import { sparkContents } from '../warehouse/compaction/spark-contents';
import { engineContract } from '../warehouse/engines/engine-contract';
import { scratchDatabase } from '../warehouse/engines/scratch-database';
import { acidTables } from './acid';
import { exportsRows } from './exports';
import { hiveWriteForms } from './hive-write-forms';
import { lakeTables } from './lake';
import { wholeRuns } from './runs';

export function conformance(name: keyof typeof ENGINES): void {
  const server = useEngine(name);
  const isSpark = server.engine === 'spark';
  // Other files run these on the Spark that all tests share.
  const isCovered = name === 'spark41';

  describe('runs', () => {
    const db = useFixture(server.url, server.engine);
    wholeRuns(db, server);
    exportsRows(db);
    if (server.hasLake) lakeTables(db);
    if (isCovered) return;
    // These and the cases of files send dynamic overwrites of their own.
    if (!server.hasCloudProtocol) fusedShapes(db, { plainOnly: name === 'hive23' });
    describe('aside', () => asideContract(db, { definition: PARQUET }, { brief: true }));
    if (isSpark) writeForms(db, server);
    else hiveWriteForms(db);
    if (!isSpark && server.version < 4) acidTables(db, server);
  });

  if (server.remote || server.hasCloudProtocol || isCovered) return;
  describe('files', () => {
    const db = scratchDatabase(server.url);
    engineContract(db, isSpark);
    compactionContract(db);
    contentsContract(db);
    if (isSpark) sparkContents(db, server.version);
  });
}
