// The tests that need no server, no build and no other program, as their imports show.
const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { globalSetup, globalTeardown, ...config } = require('./jest.config');

const NEEDS_MORE = /^import .*(support\/(harness|command|shared-servers|servers)|fixture|child_process|\.\/support')/m;

const testMatch = ['model', 'script', 'planning', 'cli']
  .flatMap((folder) =>
    readdirSync(join(__dirname, 'test', folder), { recursive: true }).map((name) =>
      join(__dirname, 'test', folder, name),
    ),
  )
  .filter((file) => file.endsWith('.test.ts') && !NEEDS_MORE.test(readFileSync(file, 'utf8')));

module.exports = { ...config, testMatch };
