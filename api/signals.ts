import { type WorkflowHandle, WorkflowNotFoundError } from '@temporalio/client';
import type { Context } from './context';

/** Signals whatever the record says, since a signal may come at any moment. */
export function letGoOn(context: Context, id: string, cap: number | 'auto' | undefined): Promise<void> {
  return unlessClosed(context, id, async (handle) => {
    if (typeof cap === 'number') await handle.signal('setConcurrency', cap);
    await handle.signal('resume');
  });
}

export function requestCancel(context: Context, id: string): Promise<void> {
  return unlessClosed(context, id, (handle) => handle.cancel());
}

async function unlessClosed(
  context: Context,
  id: string,
  tell: (handle: WorkflowHandle) => Promise<unknown>,
): Promise<void> {
  try {
    await tell((await context.temporal()).client.workflow.getHandle(id));
  } catch (error) {
    if (!(error instanceof WorkflowNotFoundError)) throw error;
  }
}
