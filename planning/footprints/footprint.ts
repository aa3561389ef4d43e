// What each statement of each step reads and writes, in each real window. What is not known is everything.
import { OVERWRITE_MODE } from '../../model/dialect';
import { insertsIn, tablesChangedBy } from '../../script/sql/effect';
import type { Expression } from '../../script/sql/expression';
import { lastPart } from '../../script/sql/tokens';
import { type Fill, hasMark, withoutMarks } from '../../script/stencil';
import { type Access, folderPath, type How, tablePath } from './access';
import { Catalog } from './catalog';
import { numbersWeeks } from './date-flow';
import type { Evidence } from './evidence';
import { compileFilter, type Filter, type Layout } from './filter';
import { guardingOf, type PlacedWrite } from './guard';
import { Layouts } from './layouts';
import { feedsOutput, folderIn, type Outline, type Statement } from './outline';
import { type Region, WHOLE } from './region';
import { type Reading, readingOf } from './scans';
import { settingAsWritten } from './settings';
import { type RegionIn, regionsOf } from './write-regions';
import { type Write, writesOf } from './writes';

export interface Footprint {
  outline: Outline;
  catalog: Catalog;
  /** In the order of their statements, and reads first in each. */
  accesses: Access[];
  writes: PlacedWrite[];
  readings: Map<Statement, Reading>;
}

/** `outlines` are in the order of the reference run. */
export function footprintsOf(outlines: Outline[], evidence: Evidence | null): Footprint[] {
  const catalog = new Catalog(outlines, evidence);
  const writes = outlines.map((outline) => writesOf(catalog, outline));
  const statements = outlines.flatMap((outline) => outline.statements);
  const readings = new Map(statements.map((at) => [at, readingOf(catalog, at)]));
  const run: Run = {
    catalog,
    layouts: new Layouts(catalog, writes.flat()),
    readings,
    tables: [
      ...new Set(
        statements.flatMap((at) => [
          ...tablesChangedBy(at.effect),
          ...(readings.get(at)?.scans ?? []).map(({ table }) => table),
        ]),
      ),
    ],
    created: [...new Set(statements.flatMap(({ effect }) => (effect.kind === 'harmless' && effect.creates) || []))],
    dropped: new Set(
      statements.flatMap(({ effect }) =>
        effect.kind === 'clear' && effect.how === 'drop' && !effect.where ? [withoutMarks(effect.table)] : [],
      ),
    ),
  };
  return outlines.map((outline, index) => new Drawer(run, outline).draw(writes[index] ?? []));
}

interface Run {
  catalog: Catalog;
  layouts: Layouts;
  readings: Map<Statement, Reading>;
  tables: string[];
  /** Databases and functions. */
  created: string[];
  dropped: Set<string>;
}

const everywhere = (): Region => WHOLE;

class Drawer {
  constructor(
    private readonly run: Run,
    private readonly outline: Outline,
  ) {}

  draw(unplaced: Write[]): Footprint {
    const { catalog, readings } = this.run;
    const { outline } = this;
    const writes = unplaced.map((write) => ({
      ...write,
      guarding: guardingOf(catalog, outline, write, readings.get(write.at)?.scans ?? []),
      byRows: this.writesByRows(write),
    }));
    const accesses = outline.statements.flatMap((at) => [
      ...this.reads(at),
      ...writes.filter((write) => write.at === at).map((write) => this.inserted(write)),
      ...this.effects(at),
    ]);
    return { outline, catalog, accesses, writes, readings };
  }

  /** Where the date level is dynamic, a window never wipes dates that it does not compute. Else the server's mode holds. */
  private writesByRows(write: Write): boolean {
    const { at, insert, known, level } = write;
    const dialect = this.run.catalog.evidence?.dialect;
    if (!insert.overwrite || !dialect?.nativeWriter || known?.facts.format === 'hive') return true;
    const readsItself = this.run.readings.get(at)?.scans.some(({ table }) => table === insert.target);
    const mayBeDated = level === 'dynamic' || (level === 'open' && !this.isUndatedScratch(write));
    if (this.outline.program.window !== null && mayBeDated) return true;
    const mode =
      known?.facts.properties.partitionoverwritemode ??
      settingAsWritten(this.outline.program.options, dialect, at, OVERWRITE_MODE);
    // Spark refuses a static overwrite of a file table that is being read.
    return mode?.toLowerCase() === 'dynamic' || (readsItself === true && known?.facts.format === 'datasource');
  }

  /** Nothing shows a date in its partitions, and the window goes on to use all its rows: old ones would flow on. */
  private isUndatedScratch({ at, insert, known, fillings }: Write): boolean {
    if (
      !known ||
      fillings.some((filling) => filling.values || numbersWeeks(filling)) ||
      known.partitions.some(({ values }) => /\d{4}/.test(values.join()))
    )
      return false;
    const later = at.sheet.statements.slice(at.index + 1).filter(feedsOutput);
    return later
      .flatMap((statement) => this.run.readings.get(statement)?.scans ?? [])
      .some(({ table, conditions }) => table === insert.target && !hasMark(JSON.stringify(conditions)));
  }

  private reads(at: Statement): Access[] {
    const { effect, sql } = at;
    // A session's view is read by the statements that use it.
    const how = effect.kind === 'session' || (effect.kind === 'create' && effect.view) ? 'lookup' : 'read';
    const { scans, anything } = this.run.readings.get(at) as Reading;
    const named = effect.kind === 'create' ? effect.like : effect.kind === 'harmless' ? effect.names?.table : undefined;
    const words = new Set(
      this.run.created.length > 0 ? `${at.scope.database} ${sql}`.toLowerCase().split(/[^\p{L}\p{N}_]+/u) : [],
    );
    const mentioned = this.run.created.filter(
      (name) => words.has(lastPart(name)) && !(effect.kind === 'harmless' && effect.creates === name),
    );
    return [
      ...scans.map((scan) => ({ ...this.table(at, how, scan.table, scan.conditions), scan })),
      ...(anything ? [this.whole(at, how, '', '')] : []),
      // SHOW PARTITIONS and its kin list what a write is changing.
      ...(named === undefined ? [] : [this.table(at, 'lookup', named)]),
      ...mentioned.map((name) => this.whole(at, 'lookup', name, `name:${lastPart(name)}/`)),
    ];
  }

  private inserted(write: PlacedWrite): Access {
    const { at, insert, guarding, byRows } = write;
    const { region, aim, wiped } = regionsOf(
      this.run.catalog,
      write,
      guarding,
      this.layoutOf(insert.target, at),
      byRows,
    );
    return {
      ...this.table(at, insert.overwrite ? 'replace' : 'append', insert.target),
      write,
      region: this.byPosition(at, region),
      aim: this.byPosition(at, aim),
      wiped: wiped && this.byPosition(at, wiped),
    };
  }

  private effects(at: Statement): Access[] {
    const { effect, role, sheet } = at;
    const wipes = (access: Access, does = true): Access => ({ ...access, wiped: does ? everywhere : undefined });
    if (role === 'query' && sheet.output) return [this.folder(at, 'replace', sheet.output)];
    switch (effect.kind) {
      case 'insert':
        return insertsIn(effect).flatMap(({ toFolder, target }) =>
          toFolder ? this.folder(at, 'replace', target) : [],
        );
      case 'unknown':
        return [this.whole(at, 'change', '', '')];
      case 'harmless':
        return effect.creates
          ? [this.ensured(this.whole(at, 'ensure', effect.creates, `name:${lastPart(effect.creates)}/`))]
          : [];
      case 'create': {
        const made = this.table(at, 'define', effect.table);
        if (!effect.ifNotExists) return [wipes(made, effect.replace)];
        const isThere = !hasMark(effect.table) && this.run.catalog.evidence?.tables.has(effect.table);
        if (isThere && !this.run.dropped.has(effect.table)) return [{ ...made, how: 'ensure', positions: [] }];
        const isRemade = this.run.dropped.has(withoutMarks(effect.table));
        return [
          isRemade || (effect.asSelect && !effect.view)
            ? made
            : this.ensured({ ...made, how: 'ensure', paths: made.paths.slice(0, 1) }),
        ];
      }
      case 'clear': {
        const deletesFiles = effect.how !== 'drop' || this.dropDeletesFiles(effect.table, at);
        if (effect.how === 'drop' && !effect.where)
          return [wipes(this.table(at, 'define', effect.table), deletesFiles)];
        const cleared = this.table(at, 'replace', effect.table, effect.where ? [effect.where] : []);
        return [deletesFiles ? cleared : { ...cleared, wiped: undefined }];
      }
      case 'modify': {
        const moves = this.layoutOf(effect.table, at).columns.some(({ name }) => effect.assigns?.includes(name));
        const changed = this.table(at, 'change', effect.table, effect.where && !moves ? [effect.where] : []);
        return [changed, ...(effect.folder ? [this.folder(at, 'change', effect.folder)] : [])];
      }
      case 'metadata': {
        const how = ({ partitions: 'change', statistics: 'read', properties: 'change', schema: 'define' } as const)[
          effect.part
        ];
        const listed = (effect.folders ?? []).map((folder) => this.folder(at, 'read', folder));
        return [...listed, this.table(at, how, effect.table, effect.where ? [effect.where] : [])];
      }
      default:
        return [];
    }
  }

  /** Only the first window that names an object can be the one to make it. */
  private ensured(access: Access): Access {
    const first = new Map(
      [...access.at.sheet.fills].reverse().map(([position, fill]) => [fill(access.name), position]),
    );
    return { ...access, positions: [...first.values()].sort((a, b) => a - b) };
  }

  /** Dropping part or all of an external table leaves its files, and the next insert brings their rows back. */
  private dropDeletesFiles(table: string, at: Statement): boolean {
    const { catalog } = this.run;
    const remade = at.sheet.statements.find(
      ({ effect, index }) => index > at.index && effect.kind === 'create' && effect.table === table,
    );
    const after = remade && at.sheet.statements[remade.index + 1];
    return [catalog.table(table, at), after && catalog.table(table, after)].every(
      (known) =>
        !known?.facts.external ||
        (catalog.evidence?.dialect.acidTables &&
          known.facts.properties['external.table.purge']?.toLowerCase() === 'true'),
    );
  }

  private layoutOf(table: string, at: Statement): Layout {
    return this.run.layouts.of(table, at, { dateFormat: this.outline.program.options.dateFormat });
  }

  private table(at: Statement, how: How, name: string, conditions: Expression[] = []): Access {
    const folder = folderIn(name);
    if (folder) return { ...this.folder(at, how, folder), name };
    const own = at.effect.kind === 'create' && at.effect.table === name ? at.effect.location : undefined;
    const location = own ?? this.run.catalog.location(name, at);
    const paths = [tablePath(name), ...(location === undefined || how === 'lookup' ? [] : [folderPath(location)])];
    return { ...this.filtered(at, how, conditions, this.layoutOf(name, at)), name, paths };
  }

  private folder(at: Statement, how: How, name: string): Access {
    const { layouts, tables, catalog } = this.run;
    const partition = layouts.partitionAt(name, at, tables);
    if (!partition) {
      // A pattern may match anything under the folder before it.
      const access = this.whole(
        at,
        how,
        name,
        folderPath(how === 'replace' ? name : name.replace(/[^/]*[*?[{].*$/s, '')),
      );
      return how === 'replace' ? { ...access, wiped: everywhere } : access;
    }
    const paths = [folderPath(catalog.location(partition.table, at) ?? name)];
    return { ...this.filtered(at, how, [partition.condition], this.layoutOf(partition.table, at)), name, paths };
  }

  private filtered(at: Statement, how: How, conditions: Expression[], layout: Layout): Omit<Access, 'name' | 'paths'> {
    let compiled: Filter | undefined;
    const select = (fill: Fill): ReturnType<Filter> => {
      compiled ??= compileFilter(conditions, layout);
      return compiled(fill);
    };
    const region = this.byPosition(at, (fill) => select(fill).region);
    const wiped =
      how === 'replace' ? this.byPosition(at, (fill) => (select(fill).exact ? select(fill).region : [])) : undefined;
    return { at, how, region, aim: region, wiped, axis: layout.spelling?.key.columns.map(({ name }) => name).join() };
  }

  private whole(at: Statement, how: How, name: string, path: string): Access {
    return { at, how, name, paths: [path], region: everywhere, aim: everywhere };
  }

  private byPosition({ sheet }: Statement, regionIn: RegionIn): (position: number) => Region {
    const known: Region[] = [];
    return (position) => {
      known[position] ??= regionIn(sheet.fills.get(position) as Fill, this.outline.windows[position] ?? null);
      return known[position];
    };
  }
}
