// A run loads some 1,200 modules, and compiles each. This keeps V8's code between commands.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { Script } from 'node:vm';
import { cacheFolder } from '../local/folders';

/** Entries of files that have since changed are never read again, so a cache of this size starts afresh. */
const MOST_ENTRIES = 2500;
/** A script of ours cannot import, so such a file is left to Node. Types in comments do not count. */
const IMPORTS = /^(?!\s*(\*|\/[*/])).*\bimport\(/m;

type Compile = (this: Module, source: string, filename: string, format?: string) => unknown;

/** V8 rejects code that was made under other flags, so call it after setting any. */
export function cacheCompiledCode(): void {
  const folder = join(cacheFolder(), 'code');
  if ('enableCompileCache' in Module) return void (Module.enableCompileCache as (folder: string) => void)(folder);

  const file = join(folder, digest(__dirname, `${process.version} ${process.arch} ${process.getuid?.()}`));
  const cache = read(file);
  const compiled = new Map<string, Script>();
  const prototype = Module.prototype as Module & { _compile: Compile };
  const plainly = prototype._compile;

  prototype._compile = function (source, filename, format) {
    const key = digest(filename, source);
    const cachedData = cache.get(key);
    const isPlain = !cachedData && (format === 'module' || (source.includes('import(') && IMPORTS.test(source)));
    const script = isPlain ? undefined : scriptOf(source, filename, cachedData);
    if (!script) return plainly.call(this, source, filename, format);
    if (script.cachedDataRejected !== false) compiled.set(key, script);
    const require = Object.assign((id: string): unknown => this.require(id), createRequire(filename));
    return script.runInThisContext().call(this.exports, this.exports, require, this, filename, dirname(filename));
  };
  // By then the code also holds the functions that were compiled on their first call.
  process.once('exit', () => {
    if (compiled.size === 0) return;
    for (const [key, script] of compiled) cache.set(key, script.createCachedData());
    write(file, cache);
  });
}

function digest(path: string, text: string): string {
  return createHash('sha256').update(path).update(text).digest('hex');
}

function scriptOf(source: string, filename: string, cachedData: Buffer | undefined): Script | undefined {
  try {
    return new Script(Module.wrap(source), { filename, cachedData });
  } catch {
    return undefined;
  }
}

function read(file: string): Map<string, Buffer> {
  try {
    // Another user's code is never run, even where a cache folder is shared.
    const cache = statSync(file).uid === process.getuid?.() && deserialize(readFileSync(file));
    return cache instanceof Map && cache.size < MOST_ENTRIES ? cache : new Map();
  } catch {
    return new Map();
  }
}

function write(file: string, cache: Map<string, Buffer>): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(`${file}.${process.pid}`, serialize(cache), { mode: 0o600, flag: 'wx', flush: true });
    renameSync(`${file}.${process.pid}`, file);
  } catch {
    // The next command is only slower for it.
  }
}
