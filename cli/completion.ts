import type { Command } from 'commander';

/** For each command line so far, such as `schedule create`, the words that can follow it. */
function wordsByPath(command: Command, path: string[] = []): { path: string; words: string[]; flags: string[] }[] {
  const words = [
    ...command.commands.map((sub) => sub.name()),
    ...command.registeredArguments.flatMap(({ argChoices }) => argChoices ?? []),
  ];
  const flags = [...command.options.flatMap(({ long }) => long ?? []), '--help'];
  return [
    ...command.commands.flatMap((sub) => wordsByPath(sub, [...path, sub.name()])),
    { path: path.join(' '), words, flags },
  ];
}

export function completionScript(program: Command, shell: string): string {
  const entries = wordsByPath(program);
  if (shell === 'fish') {
    const lines = entries.flatMap(({ path, words, flags }) => {
      const condition = path
        ? path
            .split(' ')
            .map((word) => `__fish_seen_subcommand_from ${word}`)
            .join('; and ')
        : '__fish_use_subcommand';
      const start = `complete -c backfill -n '${condition}'`;
      return [
        ...(words.length > 0 ? [`${start} -f -a '${words.join(' ')}'`] : []),
        ...flags.map((flag) => `${start} -l ${flag.slice(2)}`),
      ];
    });
    return `${lines.join('\n')}\n`;
  }
  const cases = entries.map(
    ({ path, words, flags }) =>
      `    ${path ? `"${path} "*` : '*'}) words='${words.join(' ')}' flags='${flags.join(' ')}' ;;`,
  );
  return [
    ...(shell === 'zsh' ? ['autoload -U +X bashcompinit && bashcompinit'] : []),
    '_backfill() {',
    '  local current="${COMP_WORDS[COMP_CWORD]}" words flags',
    '  case "${COMP_WORDS[1]} ${COMP_WORDS[2]} " in',
    ...cases,
    '  esac',
    '  [[ "$current" == -* ]] && words="$flags"',
    '  COMPREPLY=($(compgen -W "$words" -- "$current"))',
    '}',
    'complete -o default -F _backfill backfill',
    '',
  ].join('\n');
}
