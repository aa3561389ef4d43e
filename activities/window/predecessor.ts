import { setTimeout as sleep } from 'node:timers/promises';
import { BackfillError } from '../../model/errors';
import type { Checkpoint } from '../../model/tasks/window';
import { type SessionHandle, StatementError, type Warehouse } from '../../warehouse/session';
import type { Lease } from '../lease';

/** Spark reports a statement as cancelled first, and stops its tasks after. */
const SETTLE_MS = 1500;
/** How long to try a host that does not answer while another host of the warehouse does. */
const LOST_HOST_MS = 60_000;

/** True where the server confirms that the session, with all its statements, is gone. */
export async function closeSession(warehouse: Warehouse, handle: SessionHandle): Promise<boolean> {
  return (await warehouse.attach(handle)).close();
}

/**
 * Follows a statement that an earlier attempt left running, since cancelling could interrupt its commit. Then closes
 * that attempt's session, after which it can send nothing more, even if its worker wakes up.
 */
export async function takeOver(
  warehouse: Warehouse,
  lease: Lease<Checkpoint>,
  own: SessionHandle,
  signal: AbortSignal,
): Promise<void> {
  const { session, operation, sent } = lease.state;
  if (!session) return;
  let finished = false;
  if (operation) {
    const attached = await warehouse.attach(session);
    try {
      await attached.operation(operation.handle).wait({ signal });
      finished = true;
      if (operation.lastWrite) lease.note({ written: true });
      if (operation.isSent && sent) lease.note({ sent: { ...sent, took: true } });
    } catch (error) {
      if (!(error instanceof StatementError || error instanceof BackfillError)) throw error;
    } finally {
      attached.disconnect();
    }
  }

  const deadline = Date.now() + LOST_HOST_MS;
  while (!(await closeSession(warehouse, session))) {
    if (Date.now() > deadline) {
      if (session.host !== own.host || session.port !== own.port) break;
      throw new StatementError("The server does not confirm that the last attempt's session has ended.", 'lost', {
        beforeCommit: true,
      });
    }
    await sleep(1000, undefined, { signal });
  }
  if (!finished) await sleep(SETTLE_MS, undefined, { signal });
  lease.note({ session: undefined, operation: undefined });
}
