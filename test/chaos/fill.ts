import { messageOf } from '../../model/errors';
import { startFaultProxy } from '../support/fault-proxy';
import { contentOf, overrule } from './operator';
import type { Stage } from './stage';
import { Trial, type TrialOptions } from './trial';
import type { Workload } from './workloads';

interface Filling extends Pick<TrialOptions, 'stage' | 'faults' | 'onFault' | 'log'> {
  workload: Workload;
  table: string;
  /** The table that it must come to equal. */
  reference: string;
  guardOff?: boolean;
}

/** Makes a table and carries out its workload under the faults. Gives what was left undone. */
export async function fillUnderFire({ workload, table, reference, guardOff, ...options }: Filling): Promise<string[]> {
  const { stage } = options;
  const log = (line: string): void => options.log(`${table}: ${line}`);
  const proxy = await startFaultProxy(stage.url);
  try {
    const name = stage.home + table;
    await stage.sql(...workload.prepare(name));
    const runs = [
      { id: table, command: [...workload.command(name), '--id', table] },
      ...(workload.isUndone ? [{ id: `${table}-undo`, command: ['undo', table] }] : []),
    ];
    for (const run of runs)
      await new Trial({ ...options, ...run, proxy, settle: guardOff ? overrule : undefined, log }).complete();
    const undone = await Promise.all((workload.undone?.(name) ?? []).map((sql) => stage.sql(sql)));
    log((await differenceOf(stage, table, reference))[0] ?? 'complete, with the right rows');
    return undone.flat().length > 0 ? [`${table}: reported as complete, but not done for ${undone.flat()}`] : [];
  } catch (error) {
    log(messageOf(error));
    return [`${table}: ${messageOf(error)}`];
  } finally {
    proxy.stop();
  }
}

/** One line if the rows differ, and none if they are the same. */
export async function differenceOf(stage: Stage, table: string, reference: string): Promise<string[]> {
  const [found, wanted] = await Promise.all([contentOf(stage, table), contentOf(stage, reference)]);
  if (wanted.length === 0) return [`${reference} is empty, so nothing can be compared with it`];
  if (found.join('\n') === wanted.join('\n')) return [];
  const distinct = new Set(found);
  const lost = wanted.filter((row) => !distinct.has(row)).length;
  return [
    `${table} differs: ${found.length} rows for ${wanted.length}, ${lost} lost, ${found.length - distinct.size} doubled`,
  ];
}

export async function makeReference(stage: Stage, workload: Workload, table: string): Promise<void> {
  const name = stage.home + table;
  await stage.sql(...workload.prepare(name), ...workload.serially(name));
}
