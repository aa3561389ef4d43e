import { BackfillError } from '../model/errors';
import { asStrings, createJob, optionsFor, optionsOf } from '../model/input/job';
import type { BackfillInput, RunOptions, StepInput } from '../model/input/schema';
import { excerpt } from '../script/refusal';
import { isShellScript } from '../script/shell/is-shell';
import { MAX_FILES } from '../script/shell/limits';
import { beside } from './locations';
import { nameOf, readText, type SourceAccess, STANDARD_INPUT } from './read-text';

const MOST_FOLDERS = 8;

/** The options of the run that is being continued, which decide what files a corrected script names. */
export type Inherited = () => Promise<RunOptions>;

/** Gives each shell step the text of the files that it names, and takes the passwords out of it. */
export async function withShellFiles(
  input: BackfillInput,
  locations: Map<string, string>,
  access: SourceAccess,
  inherited: Inherited,
): Promise<BackfillInput> {
  const { sql, name = 'main', ...rest } = input;
  const steps: Record<string, StepInput> = sql !== undefined ? { [name]: { sql } } : { ...input.steps };
  const shells = Object.entries(steps).filter(([, step]) => step.sql && isShellScript(step.sql, step.source?.file));
  if (shells.length === 0) return input;
  const options = { ...(await inherited()), ...optionsOf(input) };
  for (const [stepName, step] of shells) {
    const job = createJob([{ name: stepName, sql: step.sql }], null, options);
    const own = optionsFor(job, { ...step, name: stepName });
    steps[stepName] = await withFiles(step, step.source?.file ?? stepName, own, locations.get(stepName), access);
  }
  return sql === undefined ? { ...input, steps } : { ...rest, steps };
}

async function withFiles(
  step: StepInput,
  name: string,
  options: RunOptions,
  location: string | undefined,
  access: SourceAccess,
): Promise<StepInput> {
  const { filesMissingFrom } = require('../script/shell/compile') as typeof import('../script/shell/compile');
  const { withoutSecrets } = require('../script/shell/secrets') as typeof import('../script/shell/secrets');
  const sql = withoutSecrets(step.sql as string);
  const files = new Map(Object.entries(step.files ?? {}));
  const taken = new Map<string, string>();
  const tried = new Set<string>();
  const context = { ...options, name, vars: asStrings(options.vars), conf: {}, args: options.args?.map(String) };
  for (let count = -1; count < files.size; ) {
    count = files.size;
    for (const wanted of filesMissingFrom(sql, { ...context, files: Object.fromEntries(files) })) {
      if (tried.has(wanted)) continue;
      if (tried.add(wanted).size > MAX_FILES)
        throw new BackfillError('invalid-script', `${name} names more than ${MAX_FILES} files. Split it into steps.`);
      const text = await findFile(
        wanted,
        location === undefined || location === STANDARD_INPUT ? './-' : location,
        taken,
        access,
      );
      if (text === undefined) continue;
      const isScript = wanted.endsWith('.sh');
      files.set(wanted, isScript ? withoutSecrets(text) : text);
      // It may change which files the rest names.
      if (isScript) break;
    }
  }
  return { ...step, sql, ...(files.size > 0 && { files: Object.fromEntries(files) }) };
}

/**
 * A script names its files as they lie on the scheduler's machine, or from the root of its project. So the ends of the
 * path are tried too, longest first: beside the script and, where they name a folder, a few folders up.
 */
function candidatesFor(wanted: string): string[] {
  const parts = wanted.split('/').slice(-MOST_FOLDERS);
  const ends = parts.map((_, index) => parts.slice(index).join('/')).filter((end) => /^[^/~][^*]*$/.test(end));
  const ups = (end: string): string[] => (/^[^.].*\//.test(end) ? ['', '../', '../../', '../../../'] : ['']);
  const written = /^~|\*/.test(wanted) ? [] : [wanted];
  return [...new Set([...written, ...ends.flatMap((end) => ups(end).map((up) => up + end))])];
}

/** `taken` holds the name under which each location was read. */
async function findFile(
  wanted: string,
  script: string,
  taken: Map<string, string>,
  access: SourceAccess,
): Promise<string | undefined> {
  for (const candidate of candidatesFor(wanted)) {
    const location = beside(script, candidate);
    // One load.sql cannot stand for both a/load.sql and b/load.sql.
    const folders = [wanted, taken.get(location) ?? wanted].flatMap((name) => /([^/*]+)\/[^/]*$/.exec(name)?.[1] ?? []);
    if (new Set(folders).size > 1) continue;
    const text = await readText(location, access).catch((error: unknown) => {
      // Not there, or not for this worker to read. What is wrong with a file's text is an invalid script.
      if (error instanceof BackfillError && error.code === 'invalid-input') return undefined;
      throw error;
    });
    if (text === undefined) continue;
    taken.set(location, wanted);
    if (candidate !== wanted)
      access.note(`The script names ${excerpt(wanted)}, which is read from ${nameOf(location)}.`);
    return text;
  }
  return undefined;
}
