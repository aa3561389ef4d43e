import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { condaProgram } from '../../../local/conda';
import { freePort, LOOPBACK } from '../../../local/ports';
import { pomJars } from './maven';
import type { SparkOptions } from './spark';
import { serverFolder, startServer, type TestServer } from './test-server';

/** MinIO with one bucket, and what makes a Spark 3.5 keep its tables there. */
export async function startS3(): Promise<TestServer & Required<Pick<SparkOptions, 'jars' | 'conf'>>> {
  const [minio, jars] = await Promise.all([
    condaProgram({ spec: 'minio-server', program: 'bin/minio' }),
    pomJars(readFileSync(join(__dirname, 's3', 'pom.xml'), 'utf8')),
  ]);
  const dir = serverFolder('s3');
  mkdirSync(join(dir, 'data', 'warehouse'), { recursive: true });
  const [port, user, password] = [await freePort(), 'tester', randomUUID()];
  const command = () => ({
    file: minio,
    args: ['server', '--address', `${LOOPBACK}:${port}`, '--certs-dir', join(dir, 'certs'), join(dir, 'data')],
    env: { MINIO_ROOT_USER: user, MINIO_ROOT_PASSWORD: password, MINIO_BROWSER: 'off', MINIO_UPDATE: 'off' },
  });
  const conf = {
    'spark.sql.warehouse.dir': 's3a://warehouse/tables',
    'spark.hadoop.fs.s3a.endpoint': `http://${LOOPBACK}:${port}`,
    'spark.hadoop.fs.s3a.endpoint.region': 'us-east-1',
    'spark.hadoop.fs.s3a.path.style.access': 'true',
    // The default chain would go on to ask the cloud's metadata address.
    'spark.hadoop.fs.s3a.aws.credentials.provider': 'org.apache.hadoop.fs.s3a.SimpleAWSCredentialsProvider',
    'spark.hadoop.fs.s3a.access.key': user,
    'spark.hadoop.fs.s3a.secret.key': password,
    'spark.hadoop.fs.s3a.buffer.dir': join(dir, 'buffer'),
  };
  return Object.assign(await startServer({ dir, port, readyLine: /API: http/, command }), { jars, conf });
}
