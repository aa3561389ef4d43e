// Finds the `--var` behind a template's name: `params.db`, `var.value.db` and `db` are all `--var db=…`.
const HOLDERS = ['params', 'var.value', 'var.json', 'dag_run.conf'];

/** The name without what Airflow keeps it in. */
export function shortName(path: string): string {
  const holder = HOLDERS.find((each) => path.startsWith(`${each}.`));
  return holder ? path.slice(holder.length + 1) : path;
}

/** Airflow's own, which exist whether or not they hold anything. */
export function isHolder(path: string): boolean {
  return HOLDERS.includes(path) || path === 'dag_run' || path === 'var';
}

export function variableFor(path: string, vars: Record<string, string>): string | undefined {
  const short = shortName(path);
  const names = [path, short, ...(short === path ? [path.replace(/^macros\./, '')] : [`params.${short}`])];
  return names.find((name) => Object.hasOwn(vars, name));
}

/** Flags are text. One that spells a whole number, a truth or a JSON list or object is taken as that. */
export function typedValue(text: string): unknown {
  if (/^(?:true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  if (/^(?:0|-?[1-9]\d{0,14})$/.test(text)) return Number(text);
  if (!/^\s*[[{]/.test(text)) return text;
  try {
    return JSON.parse(text, (_, value) =>
      typeof value === 'object' && value !== null && !Array.isArray(value) ? new Map(Object.entries(value)) : value,
    );
  } catch {
    return text;
  }
}
