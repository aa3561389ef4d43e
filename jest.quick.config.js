// The tests that need no server and no build: those that import none of the support for either.
const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { globalSetup, globalTeardown, ...config } = require('./jest.config');

const NEEDS_MORE = /^import .*(support\/(harness|command|shared-servers|servers)|fixture)/m;

const testMatch = ['model', 'script', 'planning', 'cli']
  .flatMap((folder) =>
    readdirSync(join(__dirname, 'test', folder), { recursive: true }).map((name) =>
      join(__dirname, 'test', folder, name),
    ),
  )
  .filter((file) => file.endsWith('.test.ts') && !NEEDS_MORE.test(readFileSync(file, 'utf8')));

module.exports = { ...config, testMatch };
