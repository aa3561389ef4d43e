import { isNotebook } from '../notebook';

const SHELL_FILE = /\.(?:sh|bash|ksh)$/i;
/** With the full-width `！` too, which a Chinese keyboard types. */
const SHEBANG = /^\s*#[!！].*\b(?:ba|da|k|z)?sh\b/;
const CLIENT_CALL = /(?:^|[\s/|])(?:hive|beeline|spark\d?-sql)(?:[ \t]+-|[ \t]*<<|[ \t]+\\$)/m;
const FIRST_LINE = /^[ \t]*[^\s#].*/m;
/** A shell's `set` takes options, and its `source` has no semicolon. */
const STARTS_SQL =
  /^\s*(?:--|\/\*|[({!;]\S|\$\{|set\s+[^-+\s]|(?:add|alter|analyze|begin|cache|create|delete|drop|from|insert|load|merge|msck|refresh|select|truncate|update|use|with)(?:\s|$))/i;

/** Tells by the text too, since a workflow's input and standard input have no file name. */
export function isShellScript(text: string, file = ''): boolean {
  const first = FIRST_LINE.exec(text)?.[0] ?? '';
  const declared = SHELL_FILE.test(file) || SHEBANG.test(text);
  if (!declared && isNotebook(text)) return false;
  if (STARTS_SQL.test(first)) return declared && CLIENT_CALL.test(text);
  return declared || (CLIENT_CALL.test(text) && !/\.[sh]ql$/i.test(file)) || /^[A-Za-z_]\w*=/.test(first);
}
