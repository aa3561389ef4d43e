import type { Setting } from '../../model/dialect';
import type { Session, Warehouse } from '../session';
import { withSession } from '../with-session';
import { committerSettings, type Destination, foreignSettings, OWN_COMMITTER, storeOf } from './committer';
import { failureOf, tryCommitter } from './trial';

export interface PlannedWrite extends Destination {
  /** The user's own SET and RESET statements that bear on its committer, in order. */
  preamble: string[];
}

export interface Choice<Write> {
  /** For the session of the writes, under the user's own. */
  settings: Setting[];
  finding?: { level: 'refusal' | 'warning'; write: Write; message: string; remedy?: string };
}

interface Flaw {
  settings: string;
  problem: string;
}

/** Finds a committer under which writes are right: the server's, or else Spark's own. It remembers its trials. */
export class CommitterChooser {
  private readonly flaws = new Map<string, Flaw | undefined>();

  constructor(
    private readonly warehouse: Warehouse,
    /** Only read from. */
    private readonly session: Session,
    /** Without it nothing is written, and a committer that needs a trial is only named. Awaited only for such a one. */
    private readonly mayTry: boolean | Promise<boolean>,
  ) {}

  async choose<Write extends PlannedWrite>(writes: Write[]): Promise<Choice<Write>> {
    const given = await this.firstFlaw(writes, []);
    if (!given) return { settings: [] };
    const { write, settings, problem } = given;
    if (!(await this.mayTry)) {
      const message = `${write.table} is written under ${settings}. A run tries that on a scratch table first, and takes Spark's own committer if it fails.`;
      return { settings: [], finding: { level: 'warning', write, message } };
    }
    const own = OWN_COMMITTER.map(({ key, value }) => `SET ${key}=${value}`);
    const left = await this.firstFlaw(writes, own);
    if (!left) {
      const message = `${write.table} is written by Spark's own committer, whose renames are slow on an object store. Under ${settings}, ${problem}.`;
      return { settings: OWN_COMMITTER, finding: { level: 'warning', write, message } };
    }
    const message = `${left.write.table} cannot be written safely. Under ${left.settings}, ${left.problem}.`;
    const remedy =
      "Take that setting out of --conf, the script and the table's options, and any RESET that brings it back. If it is the server's, have it changed or unlocked there.";
    return { settings: [], finding: { level: 'refusal', write: left.write, message, remedy } };
  }

  private async firstFlaw<Write extends PlannedWrite>(
    writes: Write[],
    ours: string[],
  ): Promise<(Flaw & { write: Write }) | undefined> {
    for (const write of writes) {
      const { table, location, fileFormat, options, dynamic, preamble } = write;
      const key = JSON.stringify([storeOf(location) ?? table, fileFormat, options, dynamic, ours, preamble]);
      if (!this.flaws.has(key)) this.flaws.set(key, await this.flawOf(write, ours));
      const flaw = this.flaws.get(key);
      if (flaw) return { ...flaw, write };
    }
    return undefined;
  }

  private async flawOf(write: PlannedWrite, ours: string[]): Promise<Flaw | undefined> {
    const isPlain = ours.length + write.preamble.length === 0;
    if (isPlain && (await foreignSettings(this.session, write)).length === 0) return undefined;
    return withSession(this.warehouse, {}, async (session) => {
      const locked = await failureOf(session, ours);
      await failureOf(session, write.preamble);
      const settings = (await foreignSettings(session, write)).join(' and ');
      if (locked) return { settings: settings || 'its settings', problem: `the server allows no other (${locked})` };
      if (!settings) return undefined;
      const problem = (await this.mayTry) ? await tryCommitter(session, write) : 'it has not been tried';
      return problem === undefined ? undefined : { settings, problem };
    });
  }
}

/** The statements that give a session those of the user's settings that bear on its committer. */
export function preambleOf(conf: Record<string, string>): string[] {
  return Object.entries(committerSettings(conf)).map(([key, value]) => `SET ${key}=${value}`);
}
