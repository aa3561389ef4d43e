import type { Dialect } from '../../model/dialect';
import { parseShift } from '../../model/input/units';
import { insertsIn } from '../../script/sql/effect';
import { hiveColumnNames } from '../../script/sql/insert';
import { hasMark } from '../../script/stencil';
import { namedColumns } from '../partitions/date-key';
import { type Bounds, boundsOf, NO_SHIFT } from './bounds';
import type { Catalog } from './catalog';
import { keyOf } from './evidence';
import type { Outline, Statement } from './outline';
import type { Scan } from './scans';
import { fillsKey, type Write } from './writes';

/** What is decided of a write before its footprint can be drawn. */
export interface Guarding {
  /** The dates that its rows are meant to have. Missing where it names them itself, or they have none. */
  bounds?: Bounds;
  /** A row outside those would do harm, and the user has not waived the check. */
  wanted: boolean;
  /** Why the statement must be sent as it is. */
  obstacle?: string;
}

export interface PlacedWrite extends Write {
  guarding: Guarding;
  /** As an overwrite, it leaves alone the partitions for which it has no rows. */
  byRows: boolean;
}

export function guardingOf(catalog: Catalog, { program, windows }: Outline, write: Write, scans: Scan[]): Guarding {
  const { options } = program;
  const { spelling, at, insert, fillings } = write;
  const { evidence } = catalog;
  const obstacle = options.asWritten
    ? '--as-written'
    : (evidence?.compiled.get(keyOf(at))?.brokenRewrite ?? obstacleOf(write, scans, evidence?.dialect));
  if (!spelling || fillings.every((filling) => filling.literal || !fillsKey(write, filling)))
    return { wanted: false, obstacle };

  const found = boundsOf(catalog, write, spelling.key, windows, scans);
  const bounds =
    options.dateOffset === undefined ? found : { offset: parseShift(options.dateOffset) ?? NO_SHIFT, also: found.also };
  // A guess at an ordinary column is good enough to look for old rows, but not to fail new ones.
  const isSure =
    !spelling.ordinary || namedColumns(options.dateColumn ?? '').includes(spelling.key.columns[0]?.name ?? '');
  return { bounds, wanted: isSure && !options.noGuard && !isPrivate(insert.target, at), obstacle };
}

export function isEnforced({ wanted, obstacle }: Guarding): boolean {
  return wanted && obstacle === undefined;
}

/** Each window has an object of its own by that name. */
export function isPrivate(name: string, { sheet: { fills } }: Statement): boolean {
  return hasMark(name) && new Set([...fills.values()].map((fill) => fill(name))).size === fills.size;
}

function obstacleOf({ at, yields, insert }: Write, scans: Scan[], dialect: Dialect | undefined): string | undefined {
  if (!dialect) return undefined;
  if (yields.length === 0) return 'its columns are not known yet';
  if (dialect.columnAliases === 'cte' && insert.ownLayout && !hiveColumnNames(insert))
    return 'it lays out its own rows, and its select list does not name each column once';
  const clauses = insertsIn(at.effect);
  if (clauses.length === 1) return undefined;
  if (clauses.some(({ target }) => scans.some(({ table }) => table === target)))
    return 'it is a multi-insert that reads one of its own targets';
  // Hive scans the source once for all clauses. Sent one by one, each would see other values.
  return !dialect.nativeWriter && /\b(rand|uuid)\s*\(/i.test(at.sql)
    ? 'it is a multi-insert of random values'
    : undefined;
}
