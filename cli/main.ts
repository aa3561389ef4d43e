#!/usr/bin/env node
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { CommanderError } from 'commander';
import { BackfillError } from '../model/errors';
import { loadCached } from './code-cache';
import { createProgram } from './command-line';

async function main(): Promise<number> {
  let exitCode = 0;
  const { version } = require(join(__dirname, '../../package.json')) as { version: string };
  const program = createProgram(version, async (name, args, flags) => {
    // On a machine with memory to spare, V8 lets a busy heap grow to four times what is in use before it collects.
    setFlagsFromString('--heap-growing-percent=50');
    // The young heap would otherwise reach its size only by several collections, all of them during the start.
    setFlagsFromString('--semi-space-growth-factor=16');
    const { exports, keep } = loadCached<typeof import('./dispatch')>(join(__dirname, 'commands-bundle.js'), name);
    exitCode = await exports.dispatch(name, args, flags);
    if (exitCode === 0) keep();
  });
  try {
    await program.parseAsync();
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError && (error.exitCode === 0 || error.code === 'commander.help'))
      return error.exitCode && 2;
    const { reportError } = require('./report-error') as typeof import('./report-error');
    return reportError(error instanceof CommanderError ? usageError(error) : error, process.argv.includes('--json'));
  }
}

function usageError({ message }: CommanderError): BackfillError {
  // What follows "=", or stands where no word was expected, may be a password.
  const safe = message
    .replace(/^error: /, '')
    .replace(/(unknown option '[^'=]*)=.*'/, "$1'")
    .replace(/(but got \d+).*/s, '$1.');
  return new BackfillError('invalid-input', `${safe}\nSee "backfill --help", or "backfill COMMAND --help".`);
}

// Node keeps quiet about Thrift's outdated calls only while they stand in node_modules.
process.noDeprecation = true;
// A closed pipe, as after `| head`, must not end a run.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

void main().then(async (exitCode) => {
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((flushed) => stream.write('', flushed))),
  );
  // The SDK's threads take a while to wind down, and nothing is left to wait for.
  process.exit(exitCode);
});
