import type { StepPlan } from '../../model/plan';

/** Beyond two for each group that passed. One bad day fails five groups, and lets as many pass. */
const SPARE_FAILURES = 8;

/** How many days each window of a step may share a statement with. A group that fails is tried again in halves. */
export class Groups {
  private readonly limits = new Map<number, number>();
  private patience = SPARE_FAILURES;

  constructor(private readonly plan: StepPlan) {
    for (const { onlyIn } of Object.values(plan.statements)) if (onlyIn !== undefined) this.limits.set(onlyIn, 1);
    for (const index of plan.fusion?.alone ?? []) this.limits.set(index, 1);
  }

  /** The window at `index` and as many free neighbours as may join it, oldest first. */
  around(index: number, isFree: (index: number) => boolean): number[] {
    const [limit, direction] = [this.limitOf(index), this.plan.reverse ? -1 : 1];
    const group = [index];
    for (let next = index + direction; group.length < limit; next += direction) {
      if (!isFree(next) || this.limitOf(next) !== limit) break;
      group.push(next);
    }
    return group.sort((a, b) => a - b);
  }

  passed(): void {
    this.patience += 2;
  }

  failed(group: number[]): void {
    this.patience--;
    for (const index of group) this.limits.set(index, Math.ceil(group.length / 2));
  }

  private limitOf(index: number): number {
    return this.patience > 0 ? (this.limits.get(index) ?? this.plan.fusion?.size ?? 1) : 1;
  }
}

/** The groups of a step whose windows are all ready, and all pass. */
export function plannedGroups(plan: StepPlan, count: number): number[][] {
  const groups = new Groups(plan);
  const planned: number[][] = [];
  for (let placed = 0; placed < count; placed += planned.at(-1)?.length ?? 1)
    planned.push(groups.around(plan.reverse ? count - 1 - placed : placed, (index) => index >= 0 && index < count));
  return planned.filter((group) => group.length > 1);
}
