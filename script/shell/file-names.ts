// The files that a script writes and reads. Nothing here touches a disk: a written file is a slot of the path, and
// the others were read when the run began.
import { excerpt, fault } from '../refusal';
import { type Path, read } from './paths';
import type { Reader } from './reader';
import type { Value, Values } from './values';

/** From the script's own folder, which is `.`, unless it is absolute. */
export function absolute(values: Values, path: Path, name: Value): Value {
  const written = values.bare(name);
  const isRooted = /^(?:[/~\u{f0000}-\u{10ffff}]|\w+:\/\/)/u.test(written);
  const whole = isRooted ? written : `${read(path, 'PWD') ?? '.'}/${written}`;
  return whole.replace(/\/\.(?=\/|$)/g, '').replace(/(?<!:\/?)\/{2,}/g, '/');
}

export function baseName(value: Value): Value {
  return value.replace(/(?<=[^/])\/+$/, '').replace(/^.*\//s, '');
}

export function fileKey(values: Values, path: Path, name: Value): string {
  return `>file ${absolute(values, path, name)}`;
}

export function isLog(name: string): boolean {
  return /^\/dev\/|\.(?:log|out|err)(?![a-z])[^/]*$|\/logs?(?:\/|\.txt$)/i.test(name) && !/\.[sh]ql$/i.test(name);
}

/** A file that the script wrote, or one that was read with it. */
export function contentOf(reader: Reader, path: Path, name: Value): Value | undefined {
  const { values } = reader;
  const written = read(path, fileKey(values, path, name));
  if (written !== undefined) return written;
  const whole = absolute(values, path, name);
  const isNamed = values.varyingIn(whole).length === 0 && values.fixed(whole.replace(/^.*\//s, '')) !== undefined;
  return isNamed ? reader.file(values.shown(whole).replace(/^\.\//, '')) : undefined;
}

/** Other files may hold secrets, and are not read with the script. */
export function textOfFile(reader: Reader, path: Path, name: Value): Value {
  const { values } = reader;
  if (/\.(?:[sh]ql|q)(?:\.\w+)?$/i.test(name)) return sqlOfFile(reader, path, name);
  return (
    read(path, fileKey(values, path, name)) ??
    values.unknown(`the text of ${excerpt(values.shown(name))}`, { local: true })
  );
}

export function sqlOfFile(reader: Reader, path: Path, name: Value): Value {
  const { values } = reader;
  const content = contentOf(reader, path, name);
  if (content !== undefined) return content;
  const blocked = values.blocked([name.replace(/^.*\//s, '')]);
  if (blocked) return blocked;
  const shown = excerpt(values.shown(name));
  if (values.varyingIn(name).length > 0)
    throw fault(`the name of the file ${shown} depends on the date. Use one file.`);
  return values.unknown(`the file ${shown}, which was not found`, { lacks: '<file>' });
}
