import type { Evidence, Review } from '../review';
import type { TableRole } from '../table-roles';
import type { Write } from '../writes';

export interface RuleContext {
  review: Review;
  evidence: Evidence;
  writes: Write[];
  roles: Map<string, TableRole>;
}

export type Rule = (context: RuleContext) => void;

/** A write into a table whose layout and format are known. */
export function isUnderstood(write: Write): write is Write & { known: NonNullable<Write['known']> } {
  return write.known !== undefined && !['view', 'other'].includes(write.known.facts.format);
}
