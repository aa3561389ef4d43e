import { execFileSync } from 'node:child_process';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith, ROOT } from '../support/command';

const MAIN = `require(${JSON.stringify(join(ROOT, 'dist/cli/code-cache.js'))}).cacheCompiledCode();
  require('./imports.js').then(({ sep }) => console.log(require('./word.js')(), sep));`;

test('cached code never stands in for a file that has changed, and a damaged cache does no harm', () => {
  const word = (text: string) => `module.exports = () => '${text}';`;
  const cwd = folderWith({ 'main.js': MAIN, 'word.js': word('one'), 'imports.js': "module.exports = import('path');" });
  const run = () => execFileSync(process.execPath, ['main.js'], { cwd, env: { XDG_CACHE_HOME: cwd } }).toString();
  expect([run(), run()]).toEqual(['one /\n', 'one /\n']);

  // V8 itself compares only the length.
  writeFileSync(join(cwd, 'word.js'), word('two'));
  expect(run()).toBe('two /\n');

  const folder = join(cwd, 'temporal-sql-backfill/code');
  const files = readdirSync(folder, { recursive: true })
    .map((name) => join(folder, String(name)))
    .filter((path) => statSync(path).isFile());
  expect(files).not.toEqual([]);
  for (const file of files) writeFileSync(file, 'damaged');
  expect(run()).toBe('two /\n');
});
