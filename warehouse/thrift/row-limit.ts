// Kyuubi and gateways like it drop the rows beyond a limit, and do not say so. Rather than trust a setting, we ask
// for more rows than a result had and see how many arrive.

export const KYUUBI_ROW_LIMIT = 'kyuubi.operation.result.max.rows';
export const ROW_LIMIT_REMEDY = `Have its limit on rows lifted, such as Kyuubi's ${KYUUBI_ROW_LIMIT} or spark.sql.watchdog.forcedMaxOutputRows.`;

const LEAST_PROBE_ROWS = 1024;

/** What the sessions of one warehouse have learnt about it. */
export interface ServerTraits {
  /** Undefined until a session has been opened. */
  isGateway?: boolean;
  /** Spark 2 applies a session's opening settings again before each statement, which would undo any SET. */
  repeatsSettings?: boolean;
  /** One session may run several queries at once. Undefined until two have met. */
  takesSeveral?: boolean;
  /** So many rows have come through whole. Not for a gateway, where each session has a limit of its own. */
  provenRows: number;
}

/** Tells whether the server cut a result short, for one session. */
export class RowLimit {
  private provenRows = 0;
  /** Results that end at the same time share one question. */
  private readonly probes = new Map<number, Promise<number | undefined>>();

  constructor(
    private readonly traits: ServerTraits,
    /** Gives the number of a query's rows, or undefined where the server refuses it. */
    private readonly countRows: (sql: string) => Promise<number | undefined>,
  ) {}

  /** Call it for each statement, since one can change the limit. */
  notice(sql: string): void {
    if (/\b(re)?set\b/i.test(sql)) this.forget();
  }

  /** Whether a result that ended after so many rows may have had more. */
  async isReached(rows: number): Promise<boolean> {
    const { traits } = this;
    if (rows === 0 || rows < (traits.isGateway ? this.provenRows : traits.provenRows)) return false;
    const asked = Math.max(2 * rows, LEAST_PROBE_ROWS);
    const probe = this.probes.get(asked) ?? this.countRows(`SELECT true FROM range(0, ${asked}, 1, 1)`);
    this.probes.set(asked, probe);
    // Hive refuses this query, and has no such limit.
    const got = (await probe.finally(() => this.probes.delete(asked))) ?? Infinity;
    this.provenRows = got;
    if (got < asked) traits.isGateway = true;
    else traits.provenRows = Math.max(traits.provenRows, got);
    return got === rows;
  }

  /** Kyuubi lets a session do without its limit. */
  async lift(): Promise<void> {
    await this.countRows(`SET ${KYUUBI_ROW_LIMIT}=0`);
    this.forget();
  }

  private forget(): void {
    this.provenRows = 0;
    this.probes.clear();
  }
}
