import type { Dependencies, NamedWarehouse } from '../activities/dependencies';
import { SpareSessions } from '../activities/window/spare-sessions';
import { BackfillError } from '../model/errors';
import { LIMITS } from '../model/input/defaults';
import { didYouMean } from '../model/suggest';
import { createWarehouse } from '../warehouse/connect';
import type { WarehouseConfig } from '../warehouse/session';
import { parseJdbcUrl } from '../warehouse/thrift/jdbc-url';
import type { BackfillConfig } from './define-config';

export function nameWarehouse(config: WarehouseConfig): NamedWarehouse {
  const warehouse = createWarehouse(config);
  return { warehouse, identity: warehouse.identity, vars: parseJdbcUrl(config.url).vars, caFile: config.caFile };
}

export function lookUp<Value>(
  section: 'warehouses' | 'databases' | 'webhooks',
  values: Record<string, Value> = {},
  name: string,
): Value {
  if (Object.hasOwn(values, name)) return values[name] as Value;
  // What was given in place of a name may be a URL with a password.
  const given = /^[\w.-]+$/.test(name) ? `"${name}"` : 'of that name';
  const hint = didYouMean(name, Object.keys(values)) || ` Add it under ${section} in temporal.config.ts.`;
  throw new BackfillError(
    'invalid-config',
    `The worker's configuration has no ${section.slice(0, -1)} ${given}.${hint}`,
  );
}

/** `fallback` replaces the configuration's default warehouse. */
export function dependenciesOf(config: BackfillConfig, fallback?: NamedWarehouse): Dependencies {
  // One for each name, since a warehouse remembers a refused login in order not to try it again.
  const opened = new Map<string | undefined, NamedWarehouse>(fallback ? [[undefined, fallback]] : []);
  const configOf = (name: string | undefined): WarehouseConfig => {
    if (name !== undefined) return lookUp('warehouses', config.warehouses, name);
    if (config.warehouse) return config.warehouse;
    throw new BackfillError(
      'invalid-config',
      'The worker has no default warehouse. Start it with -u URL or --local, or name one with "warehouse".',
    );
  };
  return {
    warehouse: (name) => {
      const named = opened.get(name) ?? nameWarehouse(configOf(name));
      opened.set(name, named);
      return named;
    },
    database: (name) => lookUp('databases', config.databases, name),
    webhook: (nameOrUrl) =>
      /^https?:\/\//i.test(nameOrUrl) ? nameOrUrl : lookUp('webhooks', config.webhooks, nameOrUrl),
    scriptFolders: config.scriptFolders ?? [],
    defaults: config.defaults,
    maxStatements: config.maxStatements ?? LIMITS.concurrency,
    spareSessions: new SpareSessions(),
  };
}
