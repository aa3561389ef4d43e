import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { identify, isAlive } from './processes';

/**
 * Runs `work` while no other caller, in any process, holds `folder`. `onWait` is called once if there is a wait.
 *
 * Each contender adds a claim named after its process, then looks: alone it holds the lock, otherwise it withdraws
 * and tries again. No name is ever reused, so anyone may delete a dead process's claim without a race.
 */
export async function withLock<T>(folder: string, work: () => Promise<T>, onWait?: () => void): Promise<T> {
  const self = identify(process.pid);
  if (!self) throw new Error('processes cannot be inspected here; on Windows, use WSL');
  const claim = `${self.pid}_${self.startTime}_${randomUUID()}`;
  mkdirSync(folder, { recursive: true });
  for (let attempt = 0; ; attempt++) {
    writeFileSync(join(folder, claim), '');
    try {
      if (!hasRival(folder, claim)) return await work();
    } finally {
      rmSync(join(folder, claim), { force: true });
    }
    if (attempt === 0) onWait?.();
    await sleep(30 + Math.random() * 70);
  }
}

function hasRival(folder: string, ownClaim: string): boolean {
  for (const claim of readdirSync(folder)) {
    if (claim === ownClaim) continue;
    const [pid, startTime = ''] = claim.split('_');
    if (isAlive({ pid: Number(pid), startTime })) return true;
    rmSync(join(folder, claim), { force: true });
  }
  return false;
}
