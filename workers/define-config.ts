import type { PayloadCodec } from '@temporalio/common';
import type { DatabaseConfig } from '../exports/export-job';
import type { Pipeline, RunOptions } from '../model/input/schema';
import type { WarehouseConfig } from '../warehouse/session';

/** The contents of `temporal.config.ts`. Flags beat the environment, which beats this, which beats the defaults. */
export interface BackfillConfig {
  temporal?: {
    address?: string;
    namespace?: string;
    taskQueue?: string;
    /** Encode all that Temporal stores of a run, errors included. Every command and worker of a namespace needs the same. */
    payloadCodecs?: PayloadCodec[];
  };
  /** For runs that name no warehouse. */
  warehouse?: WarehouseConfig;
  /** For `--warehouse NAME`, and `warehouse` in a workflow's input. */
  warehouses?: Record<string, WarehouseConfig>;
  /** For `export.database`. */
  databases?: Record<string, DatabaseConfig>;
  /** URLs for `--webhook NAME`, which keeps them out of Temporal's history. */
  webhooks?: Record<string, string>;
  /** Where a standing worker may read the `script` that a workflow's input names. None by default. */
  scriptFolders?: string[];
  /** Options for every new run. */
  defaults?: RunOptions;
  /** Most statements that one worker has running at once, over all runs. */
  maxStatements?: number;
}

export function defineConfig(config: BackfillConfig): BackfillConfig {
  return config;
}

export function definePipeline(pipeline: Pipeline): Pipeline {
  return pipeline;
}
