import { execFileSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith, ROOT } from '../support/command';

const MAIN = `const { loadCached } = require(${JSON.stringify(join(ROOT, 'dist/cli/code-cache.js'))});
  const loaded = loadCached(require.resolve('./word.js'), 'say');
  console.log(loaded.exports());
  loaded.keep();`;

test('cached code never stands in for a file that has changed, and a damaged cache does no harm', () => {
  const word = (text: string) => `module.exports = () => '${text}' + require('path').sep;`;
  const cwd = folderWith({ 'main.js': MAIN, 'word.js': word('one') });
  const run = () => execFileSync(process.execPath, ['main.js'], { cwd, env: { XDG_CACHE_HOME: cwd } }).toString();
  expect([run(), run()]).toEqual(['one/\n', 'one/\n']);

  // V8 itself compares only the length.
  writeFileSync(join(cwd, 'word.js'), word('two'));
  expect(run()).toBe('two/\n');

  const folder = join(cwd, 'temporal-sql-backfill/code');
  expect(readdirSync(folder)).toHaveLength(1);
  for (const name of readdirSync(folder)) writeFileSync(join(folder, name), 'damaged');
  expect(run()).toBe('two/\n');
});
