// Commands that hand their work to another shell: `sh load.sh`, `bash -c`, `su -c` and `ssh`.
import { baseName } from './file-names';
import type { Path } from './paths';
import type { Value } from './values';

export type ChildShell = ({ file: Value } | { text: Value }) & {
  args: Value[];
  /** It logs in afresh, and so gets none of the script's variables. */
  isLogin?: boolean;
};

const SSH_VALUED = /^-[bcEeFiJlmOopS]$/;

export function childShellOf([program = '', ...args]: Value[]): ChildShell | undefined {
  const name = baseName(program);
  if (name.endsWith('.sh')) return { file: program, args };
  if (name === 'ssh') {
    let host = 0;
    while (args[host]?.startsWith('-')) host += SSH_VALUED.test(args[host] as string) ? 2 : 1;
    const text = args.slice(host + 1).join(' ');
    return text === '' || text.startsWith('-') ? undefined : { text, args: [], isLogin: true };
  }
  const inline = args.findIndex((arg) => /^-l?c$/.test(arg));
  const text = inline < 0 ? undefined : args[inline + 1];
  if (name === 'su')
    return text === undefined ? undefined : { text, args: [], isLogin: args.some((arg) => /^-l?$/.test(arg)) };
  if (!/^(?:ba|k)?sh$/.test(name)) return undefined;
  if (inline === 0 && text !== undefined) return { text, args: args.slice(3) };
  const [file, ...rest] = args.slice(Number(/^-[xv]+$/.test(args[0] ?? '')));
  return file?.endsWith('.sh') ? { file, args: rest } : undefined;
}

/** The slot whose presence says that a variable is exported. */
export function exportKey(name: string): string {
  return `export ${name}`;
}

/** What a child shell starts with: the files, and the variables that are exported or that the user has given. */
export function slotsFor({ args, isLogin }: ChildShell, { slots }: Path, bound: Map<string, Value>): Path['slots'] {
  const isPassed = (key: string): boolean =>
    /^>(?!function)/.test(key) ||
    bound.has(key) ||
    (!isLogin && (key === 'PWD' || key.startsWith('export ') || slots.has(exportKey(key))));
  return new Map([['PWD', ['.']], ...[...slots].filter(([key]) => isPassed(key)), ['?', ['0']], ['@', args]]);
}
