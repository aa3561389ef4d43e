import type { TableFacts } from '../../model/tables';
import { insertsIn } from '../../script/sql/effect';
import { withoutMarks } from '../../script/stencil';
import type { Evidence, KnownTable } from './evidence';
import { type Outline, type Sheet, type Statement, type View, viewOf } from './outline';

interface Entry extends Partial<KnownTable> {
  view?: View;
  /** Whose marks its view or its location holds. */
  sheet?: Sheet;
  /** Its columns have been changed in a way that is not followed. */
  unsure?: boolean;
}

/** The tables as each statement finds them: the server's, changed by the statements before it. */
export class Catalog {
  private readonly before = new Map<Statement, ReadonlyMap<string, Entry>>();
  private readonly made = new Map<string, Entry[]>();
  private readonly served = new Map<string, Entry>();

  /** `outlines` are in the order of the reference run. */
  constructor(
    outlines: Outline[],
    readonly evidence: Evidence | null,
  ) {
    for (const [name, known] of evidence?.tables ?? []) {
      const { view, columns } = known.facts;
      const names = columns.map((column) => column.name);
      this.served.set(name, { ...known, view: view && viewOf({ ...view, columns: names }, view.database) });
    }
    let changes: ReadonlyMap<string, Entry> = new Map();
    for (const at of outlines.flatMap(({ statements }) => statements)) {
      this.before.set(at, changes);
      const [name, entry] = this.changeBy(at) ?? [];
      if (name === undefined || !entry) continue;
      changes = new Map(changes).set(name, entry);
      this.made.set(name, [...(this.made.get(name) ?? []), entry]);
    }
  }

  table(name: string, at: Statement): (KnownTable & { unsure?: boolean }) | undefined {
    const entry = this.entry(name, at);
    return entry?.facts && (entry as KnownTable);
  }

  /** Where its files are, if that is known for every window of the statement. */
  location(name: string, at: Statement): string | undefined {
    const entry = this.entry(name, at);
    const location = entry?.facts?.location;
    const isSameForAll = withoutMarks(name) === name && withoutMarks(location ?? '') === location;
    return isSameForAll || entry?.sheet === at.sheet ? location : undefined;
  }

  /**
   * What the name may stand for if it is a view; empty where its definition is not known. The filters of a `blind`
   * one say nothing, since they hold the dates of some other window.
   */
  views(name: string, at: Statement): { view: View; blind: boolean }[] | undefined {
    const entry = this.entry(name, at);
    const others = entry?.sheet === at.sheet ? [] : (this.made.get(withoutMarks(name)) ?? []);
    const views = [...new Set([entry, ...others])].flatMap((each) =>
      each?.view ? { view: each.view, blind: each.view.dated && (each !== entry || each.sheet !== at.sheet) } : [],
    );
    const isView = views.length > 0 || entry?.facts?.format === 'view' || this.evidence?.hidden.has(withoutMarks(name));
    // One of many dated views says nothing of the others.
    return isView ? (entry?.exists && withoutMarks(name) !== name ? [] : views) : undefined;
  }

  private entry(name: string, at: Statement): Entry | undefined {
    const key = withoutMarks(name);
    return this.before.get(at)?.get(key) ?? this.served.get(key) ?? this.made.get(key)?.[0];
  }

  private changeBy(at: Statement): [string, Entry] | undefined {
    const { effect, sheet, scope } = at;
    if (!this.evidence && effect.kind === 'insert') return this.guessed(at);
    if (effect.kind !== 'create' && !(effect.kind === 'metadata' && effect.part === 'schema')) return undefined;
    const name = withoutMarks(effect.table);
    const old = this.entry(name, at);
    if (effect.kind === 'metadata') {
      if (!old?.facts || !effect.added) return [name, { ...old, unsure: true }];
      const { columns, partitionColumns, format } = old.facts;
      // A run that is continued finds them added.
      const added = effect.added.filter((column) => !columns.some(({ name }) => name === column.name));
      const end = columns.length - (format === 'iceberg' || format === 'delta' ? 0 : partitionColumns.length);
      return [name, { ...old, facts: { ...old.facts, columns: columns.toSpliced(end, 0, ...added) } }];
    }

    const dropped = sheet.statements
      .slice(0, at.index)
      .some(
        ({ effect: other }) =>
          other.kind === 'clear' && other.how === 'drop' && !other.where && other.table === effect.table,
      );
    if (effect.ifNotExists && old && !dropped) return undefined;
    if (effect.view) return [name, { view: viewOf(effect, scope.database), sheet }];
    const model = effect.like === undefined ? undefined : this.table(effect.like, at)?.facts;
    const definition = effect.definition ?? (model && { ...model, external: false, location: undefined });
    if (!definition) return [name, { sheet }];
    // Hive 4 makes a plain table external, with a property by which a DROP still deletes its files.
    const external =
      definition.external || (old?.facts?.external === true && !old.facts.properties.translated_to_external);
    return [name, { facts: { ...definition, name, external }, partitions: [], exists: false, sheet }];
  }

  /** Without a warehouse, a PARTITION clause is all that tells of a table. */
  private guessed(at: Statement): [string, Entry] | undefined {
    const insert = insertsIn(at.effect).find(({ target, spec }) => spec.length > 0 && !this.entry(target, at));
    if (!insert) return undefined;
    const name = withoutMarks(insert.target);
    const columns = insert.spec.map(({ column }) => ({ name: column, type: 'string' }));
    const facts: TableFacts = {
      ...{ name, format: 'hive', fileFormat: '', external: false, bucketed: false, properties: {} },
      columns,
      partitionColumns: columns,
    };
    return [name, { facts, partitions: [], exists: false, unsure: true }];
  }
}
