import type { Warehouse, WarehouseConfig } from './session';
import { parseJdbcUrl } from './thrift/jdbc-url';
import type { ThriftWarehouse } from './thrift/thrift-warehouse';

/** Refuses a bad URL at once. Nothing connects, and hive-driver is not loaded, until a session is wanted. */
export function createWarehouse(config: WarehouseConfig): Warehouse {
  const url = parseJdbcUrl(config.url);
  let loaded: ThriftWarehouse | undefined;
  const load = (): ThriftWarehouse => {
    const thrift = require('./thrift/thrift-warehouse') as typeof import('./thrift/thrift-warehouse');
    loaded ??= new thrift.ThriftWarehouse(config, url);
    return loaded;
  };
  return {
    identity: url.identity,
    open: async (options) => load().open(options),
    attach: async (handle) => load().attach(handle),
  };
}
