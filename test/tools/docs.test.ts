import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createProgram } from '../../cli/command-line';
import { runOptionsOf } from '../../cli/inputs';
import { ROOT } from '../support/command';
import { commandLines, commandsIn, wordsOf } from '../support/manual';

const pages = [
  'README.md',
  'README.zh-CN.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');

function leaves(command) {
  return command.commands.length > 0 ? command.commands.flatMap(leaves) : [command];
}

function helpOf(command): string {
  let text = '';
  command.configureOutput({ writeOut: (part: string) => (text += part) }).outputHelp();
  return text;
}

const helps = leaves(createProgram('', async () => undefined)).map(helpOf);
const examples = [...pages.flatMap(commandsIn), ...helps.flatMap(commandLines)];

test('the flag reference is what the command line defines', () => {
  expect(read('docs/commands.md')).toBe(
    execFileSync(process.execPath, [join(ROOT, 'tools/flag-reference.js')], { encoding: 'utf8' }),
  );
});

test.each([...new Set(examples)])('the example "backfill %s" is accepted', async (line) => {
  const dispatched = jest.fn(
    async (name, _args, flags) => void runOptionsOf({ ...flags, diff: name === 'diff' || undefined }),
  );

  await createProgram('', dispatched).parseAsync(wordsOf(line), { from: 'user' });

  expect(dispatched).toHaveBeenCalledTimes(1);
});

test('every flag that a page names exists', () => {
  const flags = new Set(
    leaves(createProgram('', async () => undefined)).flatMap(({ options }) => options.map(({ long }) => long)),
  );
  const aboutTheCommand = pages.filter((page) => !/performance|architecture/.test(page));
  const named = aboutTheCommand.flatMap((page) =>
    [
      ...read(page)
        .split('## The fault run')[0]!
        .matchAll(/`(--[a-z][a-z-]+)/g),
    ].map(([, flag]) => flag),
  );

  expect(named.filter((flag) => !flags.has(flag) && flag !== '--help')).toEqual([]);
});

test('every link between pages leads to a file, and to a heading of it', () => {
  const anchorsOf = (page: string) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading!
        .toLowerCase()
        .replace(/[^\p{L}\d -]/gu, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );

  expect(broken).toEqual([]);
});
