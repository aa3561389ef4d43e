import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './command';

/** What follows `backfill` in each command of a text. */
export function commandLines(text: string): string[] {
  return [...text.matchAll(/^[\s$]*(?:npx )?backfill (.*?)(?:\s+[#>|].*)?$/gm)].map(([, line]) => line!);
}

export function commandsIn(page: string): string[] {
  return [...readFileSync(join(ROOT, page), 'utf8').matchAll(/^```\w*\n(.*?)^```/gms)].flatMap(([, code]) =>
    commandLines(code!.replaceAll('\\\n', ' ').replace(/\{\{.*?\}\}/g, '20240101')),
  );
}

export function wordsOf(line: string): string[] {
  return [...line.matchAll(/"([^"]*)"|'([^']*)'|\S+/g)].map(([word, double, single]) => double ?? single ?? word);
}
