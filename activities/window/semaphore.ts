/** Lets at most `places` callers in at once, first come first served. */
export class Semaphore {
  private readonly queue = new Set<() => void>();

  constructor(private places: number) {}

  async with<Result>(signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    if (this.places > 0) this.places--;
    else await this.turn(signal);
    try {
      return await work();
    } finally {
      const [next] = this.queue;
      if (next) next();
      else this.places++;
    }
  }

  private turn(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.queue.delete(leave);
        signal.removeEventListener('abort', leave);
        if (signal.aborted) reject(signal.reason);
        else resolve();
      };
      this.queue.add(leave);
      signal.addEventListener('abort', leave);
    });
  }
}
