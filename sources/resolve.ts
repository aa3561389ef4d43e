import { readdirSync, statSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { BackfillError } from '../model/errors';
import { dateVarValues } from '../model/input/date-vars';
import { layDateVars } from '../model/input/job';
import type { BackfillInput, Pipeline, StepInput } from '../model/input/schema';
import { checkStepCount } from '../model/input/step-rules';
import { beside, isRemote, printableLocation } from './locations';
import { nameOf, readText, type SourceAccess, STANDARD_INPUT } from './read-text';
import { type Inherited, withShellFiles } from './shell-files';

/** The same input with every file read: a script, a pipeline file or a folder of scripts becomes `steps` with `sql`. */
export async function resolveSources(
  { encoding, ...given }: BackfillInput,
  givenAccess: SourceAccess,
  inherited: Inherited = async () => ({}),
): Promise<BackfillInput> {
  const access = { ...givenAccess, encoding };
  const locations = new Map<string, string>();
  const input = await withTexts(given, { ...access, locations });
  return withShellFiles(input, locations, access, inherited);
}

/** Notes where each step's script was read from. */
type Noting = SourceAccess & { locations: Map<string, string> };

async function withTexts({ script, ...input }: BackfillInput, access: Noting): Promise<BackfillInput> {
  if (script === undefined)
    return input.steps ? { ...input, steps: await withScripts(input.steps, undefined, access) } : input;

  if (isFolder(script, access))
    return { ...input, steps: await withScripts(stepsInFolder(script, access), undefined, access) };
  if (!/\.(ya?ml|json)$/i.test(printableLocation(script))) {
    const name = input.name ?? (script === STANDARD_INPUT ? 'main' : stepNameOf(script));
    return { ...input, steps: await withScripts({ [name]: { script } }, undefined, access) };
  }

  const { parsePipeline } = require('./pipeline-file') as typeof import('./pipeline-file');
  const { steps, ...fromFile } = parsePipeline(await readText(script, access), nameOf(script));
  return { ...layOver(fromFile, input), steps: await withScripts(steps, script, access) };
}

/** `top` wins, key by key; variables and settings are merged, and a range of any kind replaces the other kinds. */
export function layOver(base: BackfillInput, top: BackfillInput): BackfillInput {
  const given = Object.fromEntries(Object.entries(top).filter(([, value]) => value !== undefined));
  const merged: BackfillInput = { ...base, ...given };
  for (const key of ['vars', 'conf'] as const) if (base[key] && top[key]) merged[key] = { ...base[key], ...top[key] };
  if (base.each && top.each) merged.each = { ...base.each, ...top.each };
  if (base.dateVars) merged.dateVars = layDateVars(base.dateVars, top);
  if (base.vars && top.dateVars) {
    const dated = dateVarValues(top.dateVars);
    const kept = Object.entries(base.vars).filter(([name]) => !Object.hasOwn(dated, name));
    merged.vars = { ...Object.fromEntries(kept), ...top.vars };
  }
  const { from, to, last, dates } = top;
  if ((last ?? dates) !== undefined) return { ...merged, from, to, last, dates };
  return (from ?? to) !== undefined ? { ...merged, last, dates } : merged;
}

function stepNameOf(location: string): string {
  const path = printableLocation(location);
  return basename(path, extname(path));
}

function isFolder(location: string, access: SourceAccess): boolean {
  if (isRemote(location) || location === STANDARD_INPUT) return false;
  const path = access.locate(location);
  try {
    return statSync(path).isDirectory();
  } catch {
    // Reading it as a file says what is wrong.
    return false;
  }
}

function stepsInFolder(folder: string, access: SourceAccess): Pipeline['steps'] {
  const all = readdirSync(access.locate(folder)).sort();
  const sqlFiles = all.filter((file) => /^[^.].*\.[sh]ql$/i.test(file));
  // Beside SQL files, a shell script is what runs them.
  const files = sqlFiles.length > 0 ? sqlFiles : all.filter((file) => /^[^.].*\.sh$/i.test(file));
  if (files.length === 0)
    throw new BackfillError(
      'invalid-input',
      `The folder ${folder} holds no .sql or .sh file. Name a script, a pipeline file or a folder of scripts.`,
    );
  const names = new Set<string>();
  const twin = files.find((file) => names.size === names.add(stepNameOf(file)).size);
  if (twin)
    throw new BackfillError(
      'invalid-input',
      `Two files in ${folder} would both be the step ${stepNameOf(twin)}. Rename ${twin}.`,
    );
  return Object.fromEntries(
    files.map((file) => [stepNameOf(file), { script: join(folder, file), source: { declaredAt: join(folder, file) } }]),
  );
}

async function withScripts(
  steps: Pipeline['steps'],
  pipelineFile: string | undefined,
  access: Noting,
): Promise<Pipeline['steps']> {
  checkStepCount(Object.keys(steps).length);
  const read: [string, StepInput][] = [];
  for (const [name, step] of Object.entries(steps)) {
    const { script, ...rest } = step;
    if (pipelineFile !== undefined) access.locations.set(name, pipelineFile);
    // A step with two bodies stays as it is, for the rules on steps to refuse by name.
    if (script === undefined || rest.sql || rest.query || rest.parallel) {
      read.push([name, step]);
      continue;
    }
    const location = pipelineFile === undefined ? script : beside(pipelineFile, script);
    access.locations.set(name, location);
    const sql = await readText(location, access).catch((error: unknown) => {
      throw error instanceof BackfillError && pipelineFile
        ? new BackfillError(error.code, `${step.source?.declaredAt}: ${error.message}`)
        : error;
    });
    read.push([name, { ...rest, sql, source: { ...step.source, file: nameOf(location) } }]);
  }
  return Object.fromEntries(read);
}
