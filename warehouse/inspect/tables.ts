import { type Outline, tablesOf } from '../../planning/safety/outline';
import type { KnownTable } from '../../planning/safety/review';
import type { Engine } from '../engines/engine';
import { mapAtMost } from '../map-at-most';
import { type Session, StatementError } from '../session';

/** Enough of a source's partitions to tell how it spells its dates. */
const SOURCE_SAMPLE = 50;

/** The tables that the steps name and the server has. */
export async function describeTables(
  engine: Engine,
  session: Session,
  outlines: Outline[],
): Promise<Map<string, KnownTable>> {
  const uses = outlines.map(tablesOf);
  const changed = new Set(uses.flatMap((use) => use.changed));
  const names = [...new Set([...changed, ...uses.flatMap((use) => use.read)])];
  const described = await mapAtMost(
    engine.dialect.parallelStatements ? 4 : 1,
    names,
    async (name): Promise<[string, KnownTable][]> => {
      try {
        const facts = await engine.describeTable(session, name);
        if (!facts) return [];
        const listable = facts.format !== 'view' && facts.format !== 'other' && facts.partitionColumns.length > 0;
        const partitions = listable
          ? await engine.listPartitions(session, facts, changed.has(name) ? undefined : SOURCE_SAMPLE)
          : [];
        return [[name, { facts, partitions, exists: true }]];
      } catch (error) {
        // A name that is no table, or a table that this login may use but not describe. The rules take care with it.
        if (error instanceof StatementError && error.kind === 'permanent') return [];
        throw error;
      }
    },
  );
  return new Map(described.flat());
}

/** The tables as they will be once the scripts' own CREATE statements have run. */
export function withCreatedTables(existing: Map<string, KnownTable>, outlines: Outline[]): Map<string, KnownTable> {
  const tables = new Map(existing);
  for (const { effect } of outlines.flatMap(({ statements }) => statements)) {
    if (effect.kind !== 'create' || (effect.ifNotExists && tables.has(effect.table))) continue;
    const model = effect.like === undefined ? undefined : tables.get(effect.like)?.facts;
    const definition = effect.definition ?? (model && { ...model, external: false, location: undefined });
    if (!definition) {
      tables.delete(effect.table);
      continue;
    }
    // Hive 4 makes a plain table external, with a property by which a DROP still deletes its files.
    const before = existing.get(effect.table)?.facts;
    const external = definition.external || (before?.external === true && !before.properties.translated_to_external);
    tables.set(effect.table, { facts: { ...definition, name: effect.table, external }, partitions: [], exists: false });
  }
  return tables;
}
