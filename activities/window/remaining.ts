// Where an attempt begins whose predecessor got some way.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Claim } from '../../model/record/stored';
import { tablesChangedBy } from '../../script/sql/effect';
import { lastPart } from '../../script/sql/tokens';
import { hasCommitted } from '../../warehouse/table-history';
import { wereClaimedSince } from '../claims';
import type { Attempt } from './attempt';
import type { Classified } from './command';

/** A cancelled statement's commit may still be under way. */
const LATE_COMMIT_MS = 3000;

/** The commands that are left to send. It throws where a statement that is unsafe to repeat stays in doubt. */
export async function remainingOf(
  commands: Classified[],
  { session, lease, signal }: Attempt,
  claims: Claim[],
): Promise<Classified[]> {
  const { written, doubt, sent, error } = lease.state;
  if (written) {
    const end = commands.findLastIndex(({ writes }) => writes) + 1;
    const isIdle = commands.slice(end).every(({ effect }) => effect.kind === 'set' || effect.kind === 'session');
    return isIdle ? [] : from(commands, end);
  }
  if (!doubt) return commands;
  const stayInDoubt = (why = ''): never => {
    lease.note({ sent: undefined });
    throw new Error(`${error ?? 'An earlier attempt was cut short.'} ${why}`.trim());
  };
  if (!sent) return stayInDoubt();

  const { position, evidence } = sent;
  let { took } = sent;
  if (took === undefined && evidence) {
    await sleep(LATE_COMMIT_MS, undefined, { signal });
    if (evidence.by === 'history') took = await hasCommitted(session, evidence.table, evidence.version, evidence.mark);
    else if (await wereClaimedSince(claims, sent.at)) stayInDoubt('Another run has had its dates since.');
    else took = false;
  }
  if (took === undefined) return stayInDoubt();
  // The statement removes its predecessor's remains just before it is sent.
  lease.note({ sent: took ? { ...sent, took } : sent });
  const next = took ? (sent.through ?? position) + 1 : position;
  if (canBeginAt(commands, next)) return from(commands, next);
  const isFirst = !took && sent.isFirst;
  const names = tablesChangedBy((commands[position] as Classified).effect).map(lastPart);
  const isReadBefore = commands
    .slice(0, position)
    .some(({ sql, effect }) => effect.kind !== 'create' && names.some((name) => sql.toLowerCase().includes(name)));
  return isFirst && !isReadBefore ? commands : stayInDoubt();
}

/** The session's set-up again, and all from that position on. */
function from(commands: Classified[], position: number): Classified[] {
  const opener = Math.max(
    0,
    commands.slice(0, position + 1).findLastIndex(({ opens }) => opens),
  );
  const [first, ...rest] = [...commands.slice(opener, position).filter(setsUp), ...commands.slice(position)];
  return first ? [{ ...first, opens: false }, ...rest] : [];
}

/** No table of the old session is needed, and no later write relies on an earlier one to be safe to repeat. */
function canBeginAt(commands: Classified[], position: number): boolean {
  const [earlier, later] = [commands.slice(0, position), commands.slice(position)];
  const changedBy = ({ effect }: Classified): string[] => tablesChangedBy(effect).map(lastPart);
  const changed = new Set(
    earlier.filter(({ effect }) => effect.kind !== 'create' || !effect.ifNotExists).flatMap(changedBy),
  );
  const holdsState = ({ effect }: Classified): boolean =>
    effect.kind === 'unknown' ||
    (effect.kind === 'harmless' && (effect.defines !== undefined || effect.altersCatalog === true));
  const isNeeded = later.some(({ effect }) => !['set', 'use', 'session', 'harmless', 'metadata'].includes(effect.kind));
  const reliesOnEarlier = (command: Classified): boolean =>
    !command.unsafe &&
    ['insert', 'modify', 'create'].includes(command.effect.kind) &&
    changedBy(command).some((name) => changed.has(name));
  return !(isNeeded && earlier.some(holdsState)) && !later.some(reliesOnEarlier);
}

export function setsUp({ effect }: Classified): boolean {
  return (
    ['set', 'use', 'session'].includes(effect.kind) || (effect.kind === 'harmless' && effect.defines !== undefined)
  );
}
