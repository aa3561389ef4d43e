import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from '../../support/command';
import { useHarness } from '../../support/harness';
import { temporalAddress } from '../../support/shared-servers';

const harness = useHarness();
const scratch = mkdtempSync(join(tmpdir(), 'backfill-install-'));
/** A copy without build output, since packing builds, and other tests are using this checkout's dist/. */
const source = join(scratch, 'source');

async function run(cwd: string, file: string, ...args: string[]): Promise<string> {
  // `npm test` exports variables that describe this checkout, and a user's shell has none of them.
  const own = Object.entries(process.env).filter(
    ([name]) => !/^npm_(package_|lifecycle_|config_local_prefix)/.test(name),
  );
  const env = { ...Object.fromEntries(own), TEMPORAL_ADDRESS: temporalAddress(), BACKFILL_URL: harness.url() };
  try {
    return (await promisify(execFile)(file, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout;
  } catch (error) {
    throw new Error(`${(error as Error).message}\n${(error as { stdout?: string }).stdout}`);
  }
}

async function install(name: string, ...specs: string[]): Promise<string> {
  const folder = join(scratch, name);
  mkdirSync(folder);
  await run(folder, 'npm', 'install', '--prefix', '.', '--prefer-offline', '--no-audit', ...specs);
  return folder;
}

async function backfillOneDay(folder: string, day: string): Promise<unknown[][]> {
  const script = 'node_modules/temporal-sql-backfill/examples/airflow/daily_signups.sql';
  const printed = await run(folder, 'node_modules/.bin/backfill', 'run', script, '--from', day, '--to', day, '--json');
  expect(JSON.parse(printed)).toMatchObject({ status: 'completed', tables: [{ files: 1 }] });
  return harness.rows(`SELECT users FROM daily_signups WHERE ds = '${day}'`);
}

async function shellJobOn(folder: string, day: string): Promise<unknown[][]> {
  const script = 'node_modules/temporal-sql-backfill/examples/shell/dws_trips.sh';
  await run(folder, 'node_modules/.bin/backfill', 'run', script, '--from', day, '--to', day, '--', 'daily');
  return harness.rows(`SELECT trips, trips_day_before FROM trips_daily WHERE dt = '${day}'`);
}

beforeAll(async () => {
  const filter = (path: string) => !/^(node_modules|dist|\.git)$/.test(relative(ROOT, path));
  cpSync(ROOT, source, { recursive: true, filter });
  await run(source, 'git', 'init', '--quiet');
  await run(source, 'git', 'add', '--all');
  const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  await run(source, 'git', ...author, 'commit', '--quiet', '--message', 'Copy');
  for (const example of ['airflow', 'plugin', 'shell'])
    await harness.api().sql({ script: join(ROOT, 'examples', example, 'setup.sql') });
});

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

describe('installed from npm pack, beside a newer Temporal SDK', () => {
  let folder: string;
  const compile = (...files: string[]) =>
    run(
      folder,
      process.execPath,
      join(ROOT, 'node_modules/typescript/bin/tsc'),
      ...'--strict --skipLibCheck --module nodenext --types node --rootDir . --outDir out'.split(' '),
      ...files,
    );

  beforeAll(async () => {
    symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
    const packed = await run(source, 'npm', 'pack', '--silent', '--pack-destination', scratch);
    const newerSdk = ['client', 'worker', 'workflow'].map((name) => `@temporalio/${name}@1.28.0`);
    folder = await install('packed', join(scratch, packed.trim().split('\n').at(-1)!), ...newerSdk);
  });

  test('the command runs a backfill, with the workflow bundle that was shipped', async () => {
    expect(existsSync(join(folder, 'node_modules/temporal-sql-backfill/dist/workflow-bundle.js'))).toBe(true);
    expect(await backfillOneDay(folder, '2024-01-01')).toEqual([[4]]);
    expect(await shellJobOn(folder, '2024-02-28')).toEqual([[2, 1]]);
  });

  test("the shipped types accept the docs' examples, and reject mistakes", async () => {
    const blocks = ['api', 'exports'].flatMap((page) => [
      ...readFileSync(join(ROOT, `docs/${page}.md`), 'utf8').matchAll(/^```ts\n(.*?)^```/gms),
    ]);
    const files = Object.entries({
      ...Object.fromEntries(blocks.map(([, code], index) => [`docs-${index}.mts`, code!])),
      'example.config.ts': readFileSync(join(ROOT, 'examples/export/temporal.config.ts'), 'utf8'),
      'mistakes.ts': `
        import { createBackfill, defineConfig, definePipeline } from 'temporal-sql-backfill';
        // @ts-expect-error
        defineConfig({ warehouse: { uri: '' } });
        // @ts-expect-error
        definePipeline({ steps: { dump: { format: 'xml' } } });
        // @ts-expect-error
        createBackfill().status('id').then((record) => record.status === 'finished');`,
    });
    for (const [name, code] of files) writeFileSync(join(folder, name), code);

    expect(blocks.length).toBeGreaterThan(0);
    expect(await compile(...files.map(([name]) => name))).toBe('');
  });

  test('an ES module imports the API and the JSON Schema by name', async () => {
    const program = `
      import { createRequire } from 'node:module';
      import { createBackfill } from 'temporal-sql-backfill';
      const [{ rows }] = await createBackfill().sql({ sql: 'SELECT count(*) FROM signups' });
      const schema = createRequire(import.meta.url)('temporal-sql-backfill/pipeline.schema.json');
      console.log(JSON.stringify([rows, schema.required]));`;
    writeFileSync(join(folder, 'program.mjs'), program);

    expect(JSON.parse(await run(folder, process.execPath, 'program.mjs'))).toEqual([[[10]], ['steps']]);
  });

  test("a user's own worker runs a backfill as a child workflow, beside its own activity", async () => {
    cpSync(join(folder, 'node_modules/temporal-sql-backfill/examples/plugin'), folder, { recursive: true });
    await compile('worker.ts', 'workflows.ts');

    expect(await run(folder, process.execPath, 'out/worker.js')).toContain('Refreshed 3 days of active users.');
    expect(await harness.rows('SELECT dt, users FROM active_users ORDER BY dt')).toEqual([
      ['20240101', 4],
      ['20240102', 3],
      ['20240103', 3],
    ]);
  });
});

test('installed from a git URL, it builds itself and runs a backfill', async () => {
  const folder = await install('cloned', `git+file://${source}`);

  expect(await backfillOneDay(folder, '2024-01-02')).toEqual([[3]]);
  expect(await shellJobOn(folder, '2024-03-01')).toEqual([[3, 1]]);
});
