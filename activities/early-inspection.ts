import { isDeepStrictEqual } from 'node:util';
import type { Job } from '../model/input/job-types';
import { withDateFormats } from '../warehouse/inspect/date-formats';
import { inspectJob } from '../warehouse/inspect/inspect';
import type { Session, Warehouse } from '../warehouse/session';

/** A worker starts within a second. After a longer wait, the tables may have changed. */
const FRESH_MS = 5000;

type Inspected = Awaited<ReturnType<typeof inspectJob>>;

/** Inspects a new run's job while its worker is still starting. It only reads, until the run takes it over. */
export class EarlyInspection {
  private begunAt: number | undefined;
  private readonly isNew = decision();
  private readonly isTaken = decision();
  private readonly job: Promise<Job | undefined>;
  private readonly inspected: Promise<Inspected | undefined>;

  /** It asks about the server at once, on `opened`, which is its own from now on. */
  constructor(
    given: Warehouse,
    job: Job,
    private readonly opened: Session,
  ) {
    const unused = [opened];
    const warehouse: Warehouse = {
      identity: given.identity,
      attach: (handle) => given.attach(handle),
      open: async (options) => unused.pop() ?? given.open(options),
    };
    const beforeTables = async (): Promise<void> => {
      if (!(await this.isNew.made)) throw new Error('The run continues another.');
    };
    const options = { withBaseline: true, withTrials: this.isTaken.made, beforeTables };
    // Whatever fails here is left to the run's own inspection, which retries and reports.
    this.job = withDateFormats(warehouse, job).then(
      (dated) => JSON.parse(JSON.stringify(dated.job)) as Job,
      () => undefined,
    );
    this.inspected = this.job.then((job) => job && inspectJob(warehouse, job, [], options)).catch(() => undefined);
  }

  /** Call it when no earlier run of the id can write any more. Only then are the tables looked at. */
  begin(): void {
    this.begunAt = performance.now();
    this.isNew.make(true);
  }

  /** Gives the result once, and only for the very job that was inspected. */
  async take(job: Job): Promise<Inspected | undefined> {
    const { begunAt } = this;
    this.begunAt = undefined;
    const isTaken =
      begunAt !== undefined && performance.now() - begunAt < FRESH_MS && isDeepStrictEqual(job, await this.job);
    this.isTaken.make(isTaken);
    return isTaken ? this.inspected : undefined;
  }

  /** Where the run turns out not to be new, this frees the session. */
  skipUnlessBegun(): void {
    this.isNew.make(false);
  }

  async drop(): Promise<void> {
    this.begunAt = undefined;
    this.isNew.make(false);
    this.isTaken.make(false);
    // Hive would keep the session of a command that ends now.
    if (!(await this.isNew.made)) await this.opened.close();
  }
}

/** Only the first answer counts. */
function decision(): { made: Promise<boolean>; make(answer: boolean): void } {
  let make: (answer: boolean) => void = () => undefined;
  const made = new Promise<boolean>((resolve) => {
    make = resolve;
  });
  return { made, make };
}
