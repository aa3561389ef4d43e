// Prints docs/commands.md from the command line's own definitions: node tools/flag-reference.js > docs/commands.md
const { createProgram } = require('../dist/cli/command-line');
const { CONNECTION } = require('../dist/cli/flags');

const cell = (text) => text.replaceAll('|', '\\|').replace(/\$\{\w+\}|(?<![\w`])--[a-z-]+/g, '`$&`');
const table = (header, rows) =>
  [header, header.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n');
const leaves = (command, path = []) =>
  command.commands.length > 0
    ? command.commands.flatMap((sub) => leaves(sub, [...path, sub.name()]))
    : [{ name: path.join(' '), command }];

const commands = leaves(createProgram('', async () => undefined));
const groups = new Map();
for (const { name, command } of commands) {
  for (const { flags, description, helpGroupHeading } of command.options) {
    const heading = helpGroupHeading?.slice(0, -1) ?? 'Flags of one command';
    const group = groups.get(heading) ?? new Map();
    const key = flags + description;
    groups.set(heading, group.set(key, { flags, description, users: [...(group.get(key)?.users ?? []), name] }));
  }
}

const usage = ({ name, command }) =>
  [
    name,
    ...command.registeredArguments.map((argument) =>
      argument.required ? `<${argument.name()}>` : `[${argument.name()}]`,
    ),
  ].join(' ');
const flagTables = [...groups].map(([heading, group]) => {
  const flags = [...group.values()];
  const rows = flags.map((flag) => [`\`${flag.flags}\``, cell(flag.description), flag.users.join(', ')]);
  const shared = heading in CONNECTION ? 'every command' : new Set(rows.map((row) => row[2])).size === 1 && rows[0][2];
  const body = shared
    ? `For ${shared}.\n\n${table(
        ['Flag', 'Meaning'],
        rows.map((row) => row.slice(0, 2)),
      )}`
    : table(['Flag', 'Meaning', 'For'], rows);
  return `## ${heading}\n\n${body}`;
});

console.log(`# Commands and flags

<!-- Written by tools/flag-reference.js. -->

${table(
  ['Command', 'Does'],
  commands.map((entry) => [`\`${usage(entry)}\``, cell(entry.command.description())]),
)}

Progress goes to standard error. With \`--json\`, standard output holds one document; for exit codes 2 and 3 it is \`{"version": 1, "error": {"code": …, "message": …}}\`.

${table(
  ['Exit code', 'Meaning'],
  [
    ['0', 'All done.'],
    ['1', 'A window or check failed or is in doubt, or the run was cancelled.'],
    ['2', 'Refused before anything was written: bad input or an unsafe script.'],
    ['3', 'Temporal or the warehouse could not be reached, or the login failed.'],
    ['130', 'Interrupted. Progress is kept.'],
  ],
)}

${flagTables.join('\n\n')}`);
