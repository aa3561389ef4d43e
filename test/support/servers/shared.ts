// Servers that the files under test/full/ share. The first file to ask starts one, and jest's teardown stops it.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withLock } from '../../../local/lock';
import { startHive } from './hive';
import { startSpark } from './spark';

interface Warehouse {
  url: string;
}

export function sharedHive(): Promise<Warehouse> {
  return shared('TEST_HIVE_URL', () => startHive());
}

export function sharedSpark35(): Promise<Warehouse> {
  return shared('TEST_SPARK35_URL', () => startSpark({ version: '3.5' }));
}

/** Spark 4.1 with an Iceberg catalog named `lake`, and Delta on `spark_catalog`. */
export function sharedLakeSpark(): Promise<Warehouse> {
  return shared('TEST_LAKE_URL', () => startSpark({ lake: true, quick: true }));
}

async function shared(variable: string, start: () => Promise<Warehouse>): Promise<Warehouse> {
  const given = process.env[variable];
  if (given) return { url: given };
  const runDir = process.env.TEST_RUN_DIR;
  if (!runDir) throw new Error(`Run this test with "npm run test:full", or set ${variable} to a running server.`);
  const urlFile = join(runDir, variable);
  return withLock(`${urlFile}.lock`, async () => {
    if (!existsSync(urlFile)) writeFileSync(urlFile, (await start()).url);
    return { url: readFileSync(urlFile, 'utf8') };
  });
}
