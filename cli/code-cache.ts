// Keeps V8's compiled code between commands. Node 20 has no such cache of its own.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { Script } from 'node:vm';
import { cacheFolder } from '../local/folders';

/**
 * Loads a CommonJS file of ASCII. Code is compiled as it is first called, so each `use` has a cache of its own, which `keep`
 * writes once the work is done. V8 rejects code that was made under other flags, so set any before.
 */
export function loadCached<Exports>(filename: string, use: string): { exports: Exports; keep(): void } {
  const source = readFileSync(filename);
  // V8 itself compares only the source's length.
  const stamp = digest(source);
  const name = digest([filename, use, process.version, process.arch, process.getuid?.()].join('\n')).toString('hex');
  const file = join(cacheFolder(), 'code', name);
  const script = new Script(Module.wrap(source.toString('latin1')), { filename, cachedData: read(file, stamp) });
  const module = { exports: {} as Exports };
  script.runInThisContext()(module.exports, createRequire(filename), module, filename, dirname(filename));
  return {
    exports: module.exports,
    keep: () => {
      if (script.cachedDataRejected !== false) write(file, Buffer.concat([stamp, script.createCachedData()]));
    },
  };
}

function digest(content: string | Buffer): Buffer {
  return createHash('sha256').update(content).digest();
}

function read(file: string, stamp: Buffer): Buffer | undefined {
  try {
    // Another user's code is never run, even where a cache folder is shared.
    if (statSync(file).uid !== process.getuid?.()) return undefined;
    const content = readFileSync(file);
    return stamp.equals(content.subarray(0, stamp.length)) ? content.subarray(stamp.length) : undefined;
  } catch {
    return undefined;
  }
}

function write(file: string, content: Buffer): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(`${file}.${process.pid}`, content, { mode: 0o600, flag: 'wx', flush: true });
    renameSync(`${file}.${process.pid}`, file);
  } catch {
    // The next command is only slower for it.
  }
}
