// Carries out one export for bench/export.ts, and prints its time and this process's peak memory.
import { createWarehouse } from '../warehouse/connect';
import { type ExportJob, exportWindow } from '../warehouse/export/export';
import type { WarehouseConfig } from '../warehouse/session';

export interface Order {
  warehouse: WarehouseConfig;
  job: ExportJob;
}

export interface Measured {
  seconds: number;
  peakRssMb: number;
}

async function measure({ warehouse, job }: Order): Promise<Measured> {
  const session = await createWarehouse(warehouse).open();
  try {
    const started = performance.now();
    await exportWindow(session, job, { signal: new AbortController().signal, beforeCommit: async () => {} });
    const seconds = Math.round(performance.now() - started) / 1000;
    return { seconds, peakRssMb: Math.round(process.resourceUsage().maxRSS / 1024) };
  } finally {
    await session.close();
  }
}

void measure(JSON.parse(process.env.EXPORT_ORDER ?? '')).then((measured) => console.log(JSON.stringify(measured)));
