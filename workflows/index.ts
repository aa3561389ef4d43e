// The package's entry for the workflow sandbox. A user's own workflows module re-exports it.
export { backfill } from './backfill';
export { compact } from './compact';
export { backfillUndo } from './undo';
