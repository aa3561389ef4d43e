import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { PayloadCodec } from '@temporalio/common';
import * as z from 'zod/mini';
import { BackfillError, messageOf } from '../model/errors';
import { runOptionsSchema } from '../model/input/schema';
import { didYouMean } from '../model/suggest';
import { isRemote } from '../sources/locations';
import type { BackfillConfig } from './define-config';

const FILE_NAMES = ['ts', 'mts', 'js', 'mjs', 'cjs'].map((extension) => `temporal.config.${extension}`);

const text = z.string('text');
const login = { url: text, user: z.optional(text), password: z.optional(text) };
const warehouse = z.strictObject(
  { ...login, caFile: z.optional(text), initSql: z.optional(text) },
  'an object with a url',
);
const codec = z.custom<PayloadCodec>(
  (value) => ['encode', 'decode'].every((method) => typeof Object(value)[method] === 'function'),
  'an object with the methods encode and decode',
);
const temporal = z.strictObject(
  { address: text, namespace: text, taskQueue: text, payloadCodecs: z.array(codec, 'a list of codecs') },
  'an object',
);
const schema = z.partial(
  z.strictObject(
    {
      temporal: z.partial(temporal),
      warehouse,
      warehouses: z.record(z.string(), warehouse, 'a map of names to warehouses'),
      databases: z.record(
        z.string(),
        z.strictObject({ ...login, jdbcUrl: z.optional(text) }, 'an object with a url'),
        'a map of names to databases',
      ),
      webhooks: z.record(z.string(), text, 'a map of names to URLs'),
      scriptFolders: z.array(text, 'a list of folders'),
      defaults: runOptionsSchema,
      maxStatements: z.int('a whole number').check(z.minimum(1, '1 or more')),
    },
    'an object, as in: export default defineConfig({ … })',
  ),
);

/** Reads the named file, or else `temporal.config.ts` in the working folder, if there is one. */
export async function loadConfig(file?: string): Promise<BackfillConfig> {
  const path = file ?? FILE_NAMES.find((name) => existsSync(name));
  if (path === undefined) return {};
  if (!existsSync(path))
    throw new BackfillError('invalid-config', `There is no configuration file ${path}. Check --config.`);

  const config = checked(await importDefault(path), path);
  const fromFile = (folder: string): string => (isRemote(folder) ? folder : resolve(dirname(path), folder));
  return { ...config, scriptFolders: config.scriptFolders?.map(fromFile) };
}

async function importDefault(path: string): Promise<unknown> {
  const { createJiti } = require('jiti') as typeof import('jiti');
  // The file may stand in a folder where this package is not installed.
  const alias = { 'temporal-sql-backfill': require.resolve('./define-config') };
  try {
    // No cache: it would copy the file, passwords and all, into a shared temporary folder.
    return await createJiti(__filename, { alias, fsCache: false, moduleCache: false }).import(resolve(path), {
      default: true,
    });
  } catch (error) {
    // Only the first line: the rest can quote the file, which may hold passwords.
    throw new BackfillError('invalid-config', `${path} could not be loaded: ${messageOf(error).split('\n', 1)[0]}`);
  }
}

/** No message shows a value, since any of them may be a secret. */
function checked(value: unknown, path: string): BackfillConfig {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const known = [schema, temporal, warehouse, runOptionsSchema].flatMap(({ shape }) => Object.keys(shape));
  const problems = result.error.issues.map((issue) =>
    issue.code === 'unrecognized_keys'
      ? `${[...issue.path, issue.keys[0]].join('.')} is not a known key.${didYouMean(issue.keys[0] ?? '', known)}`
      : `${issue.path.join('.') || 'its default export'} must be ${issue.message}.`,
  );
  throw new BackfillError('invalid-config', problems.map((problem) => `${path}: ${problem}`).join('\n'));
}
