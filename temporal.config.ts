// No configuration is needed; this file shows what one can hold. In your own project, import from
// 'temporal-sql-backfill'. Flags beat the environment, which beats this file.
import { defineConfig } from './workers/define-config';

export default defineConfig({
  // Without an address, an embedded Temporal starts on demand.
  // temporal: { address: 'temporal.internal:7233', namespace: 'data', taskQueue: 'backfill' },

  // warehouse: { url: 'jdbc:hive2://warehouse:10000/dw', user: 'etl', password: process.env.DW_PASSWORD },
  // warehouses: { archive: { url: 'jdbc:hive2://archive:10000/default' } },
  // databases: { reporting: { url: 'postgres://reports@db/reporting', password: process.env.PG_PASSWORD } },

  // Folders from which a standing worker may read the `script` that a workflow's input names.
  scriptFolders: [],

  // Options for every new run, such as { concurrency: 4, timeout: '2h' }.
  defaults: {},
});
