// Every server that the conformance suite knows. TEST_<NAME>_URL, such as TEST_SPARK24_URL, names one that is up.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sparkUrl } from '../shared-servers';
import { pomJars } from './maven';
import { startOldHive } from './old-hive';
import { startS3 } from './s3';
import { sharedHive, sharedSpark35 } from './shared';
import { type SparkOptions, startSpark } from './spark';

export interface EngineServer {
  engine: 'spark' | 'hive';
  /** Major and minor. */
  version: number;
  start(): Promise<{ url: string; stop?(): Promise<void> }>;
  /** Its tables are not on this machine's disk, so a test cannot plant files in them. */
  remote?: boolean;
  /** Left to itself it gets a dynamic overwrite wrong, or refuses it. */
  hasCloudProtocol?: boolean;
  /** It has Iceberg and Delta. */
  hasLake?: boolean;
}

const CLOUD = 'org.apache.spark.internal.io.cloud';
export const CLOUD_PROTOCOL = {
  'spark.sql.sources.commitProtocolClass': `${CLOUD}.PathOutputCommitProtocol`,
  'spark.sql.parquet.output.committer.class': `${CLOUD}.BindingParquetOutputCommitter`,
};

export function cloudJars(): Promise<string[]> {
  return pomJars(readFileSync(join(__dirname, 'cloud-commit', 'pom.xml'), 'utf8'));
}

const spark = (version: NonNullable<SparkOptions['version']>): EngineServer => ({
  engine: 'spark',
  version: Number(version),
  start: () => startSpark({ version }),
});

const onS3 = (conf: Record<string, string>): EngineServer => ({
  engine: 'spark',
  version: 3.5,
  remote: true,
  hasCloudProtocol: Object.keys(conf).length > 0,
  async start() {
    const store = await startS3();
    const jars = [...store.jars, ...(await cloudJars())];
    const { url, stop } = await startSpark({ version: '3.5.5', jars, conf: { ...store.conf, ...conf } });
    return { url, stop: () => stop().then(store.stop) };
  },
});

export const ENGINES = {
  spark24: spark('2.4'),
  spark31: spark('3.1'),
  spark33: { ...spark('3.3'), hasLake: true, start: () => startSpark({ version: '3.3', lake: true }) },
  spark35: { ...spark('3.5'), start: sharedSpark35 },
  spark41: { ...spark('4.1'), start: async () => ({ url: sparkUrl() }) },
  cloud: {
    engine: 'spark',
    version: 3.5,
    hasCloudProtocol: true,
    start: async () => startSpark({ version: '3.5.5', jars: await cloudJars(), conf: CLOUD_PROTOCOL }),
  },
  s3: onS3({}),
  s3Magic: onS3({
    ...CLOUD_PROTOCOL,
    'spark.hadoop.fs.s3a.committer.name': 'magic',
    'spark.hadoop.fs.s3a.committer.magic.enabled': 'true',
  }),
  hive23: { engine: 'hive', version: 2.3, start: () => startOldHive('2.3') },
  hive31: { engine: 'hive', version: 3.1, start: () => startOldHive('3.1') },
  hive40: { engine: 'hive', version: 4, start: sharedHive },
} satisfies Record<string, EngineServer>;

/** Starts the server when a test of the file first asks for its URL, and stops it after the last. */
export function useEngine(name: keyof typeof ENGINES): EngineServer & { url(): Promise<string> } {
  const server: EngineServer = ENGINES[name];
  const given = process.env[`TEST_${name.toUpperCase()}_URL`];
  let started: ReturnType<EngineServer['start']> | undefined;
  afterAll(async () => (await started)?.stop?.());
  return {
    ...server,
    async url() {
      if (given) return given;
      started ??= server.start();
      return (await started).url;
    },
  };
}
