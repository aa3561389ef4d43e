import { doctor } from './commands/doctor';
import { demo, local } from './commands/local';
import * as runs from './commands/runs';
import * as schedules from './commands/schedules';
import * as steer from './commands/steer';
import * as tables from './commands/tables';
import { worker } from './commands/worker';
import type { Flags } from './flags';
import { type Handler, Invocation } from './invocation';
import { reportError } from './report-error';

const HANDLERS: Record<string, Handler> = {
  ...runs,
  ...steer,
  ...tables,
  worker,
  doctor,
  local,
  demo,
  'schedule create': schedules.create,
  'schedule list': schedules.list,
  'schedule pause': schedules.pause,
  'schedule resume': schedules.resume,
  'schedule delete': schedules.remove,
};

/** The entry of the commands' bundle. It reports its own errors, since the bundle has its own copy of their classes. */
export async function dispatch(name: string, args: (string | undefined)[], flags: Flags): Promise<number> {
  try {
    return await (HANDLERS[name] as Handler)(new Invocation(flags), ...args);
  } catch (error) {
    return reportError(error, flags.json === true);
  }
}
