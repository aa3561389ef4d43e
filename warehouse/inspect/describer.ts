import { Catalog } from '../../planning/footprints/catalog';
import type { Evidence } from '../../planning/footprints/evidence';
import { folderIn, type Outline, type Statement } from '../../planning/footprints/outline';
import { readingOf } from '../../planning/footprints/scans';
import { tablesChangedBy } from '../../script/sql/effect';
import { quoteTable } from '../../script/sql/quote';
import { lastPart } from '../../script/sql/tokens';
import { hasMark, withoutMarks } from '../../script/stencil';
import type { Engine } from '../engines/engine';
import { mapAtMost } from '../map-at-most';
import { type Session, StatementError } from '../session';

/** Enough of a source's partitions to tell how it spells its dates. */
const SOURCE_SAMPLE = 50;

/** Adds to the evidence the tables that the steps name, and those behind their views. It asks for none twice. */
export class TableDescriber {
  private readonly asked = new Set<string>();
  private readonly listings = new Map<string, Promise<Set<string>>>();

  constructor(
    private readonly engine: Engine,
    private readonly session: Session,
    private readonly evidence: Evidence,
  ) {}

  async describe(outlines: Outline[]): Promise<void> {
    const statements = outlines.flatMap((outline) => outline.statements);
    const changed = new Set(statements.flatMap(({ effect }) => tablesChangedBy(effect).map(withoutMarks)));
    const catalog = new Catalog(outlines, this.evidence);
    const wanted = new Map<string, Set<string>>();
    for (const at of statements) {
      for (const name of namesIn(catalog, at).filter((each) => !this.asked.has(withoutMarks(each)))) {
        const real = hasMark(name) ? [...at.sheet.fills.values()].map((fill) => fill(name)) : [name];
        wanted.set(withoutMarks(name), new Set([...(wanted.get(withoutMarks(name)) ?? []), ...real]));
      }
    }
    if (wanted.size === 0) return;
    await mapAtMost(this.engine.dialect.parallelStatements ? 4 : 1, [...wanted], async ([key, names]) => {
      this.asked.add(key);
      const [name] = names.has(key) ? [key] : await this.existing([...names]);
      if (name !== undefined) await this.describeOne(key, name, changed.has(key));
    });
    await this.describe(outlines);
  }

  private async describeOne(key: string, name: string, isChanged: boolean): Promise<void> {
    const { engine, session, evidence } = this;
    try {
      const facts = await engine.describeTable(session, name);
      if (!facts) return;
      const listable = facts.format !== 'view' && facts.format !== 'other' && facts.partitionColumns.length > 0;
      const partitions = listable
        ? await engine.listPartitions(session, facts, isChanged ? undefined : SOURCE_SAMPLE)
        : [];
      evidence.tables.set(key, { facts, partitions, exists: true });
    } catch (error) {
      if (!isRefusal(error)) throw error;
      evidence.hidden.add(key);
    }
  }

  /** One listing tells for years of daily tables. */
  private async existing(names: string[]): Promise<string[]> {
    const found: string[] = [];
    for (const name of names) {
      const database = name.slice(0, name.lastIndexOf('.'));
      if (!this.listings.has(database)) this.listings.set(database, this.tablesIn(database));
      if ((await this.listings.get(database))?.has(lastPart(name))) found.push(name);
    }
    for (const name of found) this.evidence.datedTables.add(name);
    return found;
  }

  private async tablesIn(database: string): Promise<Set<string>> {
    try {
      const { rows, columns } = await this.session.query(`SHOW TABLES IN ${quoteTable(database)}`);
      // Spark puts the database first.
      return new Set(rows.map((row) => String(row[columns.length > 2 ? 1 : 0]).toLowerCase()));
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return new Set();
    }
  }
}

function isRefusal(error: unknown): boolean {
  return error instanceof StatementError && error.kind === 'permanent';
}

function namesIn(catalog: Catalog, at: Statement): string[] {
  const { effect } = at;
  const model = effect.kind === 'create' && effect.like ? [effect.like] : [];
  const read = readingOf(catalog, at).scans.map(({ table }) => table);
  return [...tablesChangedBy(effect), ...model, ...read].filter((name) => !folderIn(name));
}
