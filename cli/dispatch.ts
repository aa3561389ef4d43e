import { doctor } from './commands/doctor';
import { demo, local } from './commands/local';
import * as runs from './commands/runs';
import * as schedules from './commands/schedules';
import * as steer from './commands/steer';
import * as tables from './commands/tables';
import { worker } from './commands/worker';
import type { Flags } from './flags';
import { type Handler, Invocation } from './invocation';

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

export function dispatch(name: string, args: (string | undefined)[], flags: Flags): Promise<number> {
  return (HANDLERS[name] as Handler)(new Invocation(flags), ...args);
}
