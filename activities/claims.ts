import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from '@temporalio/activity';
import { describeRange } from '../model/calendar/ranges';
import { BackfillError } from '../model/errors';
import { findConflict } from '../model/record/claims';
import type { Claim } from '../model/record/stored';
import { findRivals, type Rival } from '../runs/claims';
import { describeExecution, listExecutions, memoOf, RUN_TYPES } from '../runs/executions';
import { supervised } from './supervised';

/** Far below the time after which a claim lapses, so a claim that was good this recently still is. */
const FRESH_MS = 20_000;
const SETTLE_MS = 30_000;

/** A run's claims are in its memo. They bind other runs for as long as it has a worker. */
export class Claims {
  private readonly verifiedAt = new Map<string, number>();

  /** The activity that a run waits for before its first write. */
  readonly take = (claims: Claim[], parent?: string): Promise<void> =>
    supervised(async (signal) => {
      const { client, info } = Context.current();
      const self = info.workflowExecution?.workflowId ?? '';
      let startedAt: number | undefined;
      // Of two runs that ask at the same moment, the older one waits for the younger to withdraw.
      await this.settle(claims, parent, signal, async (rival) => {
        startedAt ??= (await describeExecution(client, self))?.startTime.getTime() ?? 0;
        return rival.held || rival.startedAt < startedAt || (rival.startedAt === startedAt && rival.id < self);
      });
    });

  /** Before an attempt writes: the claim may have lapsed and been taken while the run had no worker. */
  async renew(claims: Claim[], signal: AbortSignal, parent?: string): Promise<void> {
    if (claims.length === 0 || Date.now() - (this.verifiedAt.get(currentRun()) ?? 0) < FRESH_MS) return;
    await this.settle(claims, parent, signal, async ({ held }) => held);
  }

  /** An attempt that has kept its lease to the end shows that the run had a worker all along. */
  noteAlive(): void {
    for (const [run, at] of this.verifiedAt) if (Date.now() - at > FRESH_MS) this.verifiedAt.delete(run);
    this.verifiedAt.set(currentRun(), Date.now());
  }

  private async settle(
    claims: Claim[],
    parent: string | undefined,
    signal: AbortSignal,
    wins: (rival: Rival) => Promise<boolean>,
  ): Promise<void> {
    const { client, info } = Context.current();
    const deadline = Date.now() + SETTLE_MS;
    for (let pause = 25; ; pause = Math.min(pause * 2, 1000)) {
      const { rivals, complete } = await findRivals(client, claims, info.workflowExecution?.workflowId ?? '', parent);
      const overdue = Date.now() > deadline;
      for (const rival of rivals) if (overdue || (await wins(rival))) throw heldBy(rival);
      if (rivals.length === 0 && (complete || overdue)) return this.noteAlive();
      await sleep(pause, undefined, { signal });
    }
  }
}

function currentRun(): string {
  return Context.current().info.workflowExecution?.runId ?? '';
}

function heldBy({ id, claim }: Rival): BackfillError {
  return new BackfillError(
    'dates-claimed',
    `The run "${id}" is writing ${claim.range ? `${describeRange(claim.range)} of ` : ''}${claim.table}. Wait for it to end, or stop it with: backfill cancel ${id}`,
  );
}

/** Whether another run has held any of these dates since that time, as it can while this one has no worker. */
export async function wereClaimedSince(claims: Claim[], since: string): Promise<boolean> {
  const { client, info } = Context.current();
  const listed = await listExecutions(
    client,
    `${RUN_TYPES} AND (ExecutionStatus = 'Running' OR CloseTime > '${since}')`,
  );
  for (const { workflowId, runId } of listed.filter(
    (other) => other.workflowId !== info.workflowExecution?.workflowId,
  )) {
    const theirs = memoOf((await describeExecution(client, workflowId, runId)) ?? {}).backfillClaim;
    if (theirs?.held && findConflict(claims, theirs.claims)) return true;
  }
  return false;
}
