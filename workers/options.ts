import { join } from 'node:path';

/** Built by `npm run build`, with the very SDK version that runs it. */
export const WORKFLOW_BUNDLE = join(__dirname, __filename.endsWith('.ts') ? '../dist' : '..', 'workflow-bundle.js');

/** The SDK would hold a heartbeat back for most of its timeout, and an unsafe statement waits for one to arrive. */
export const HEARTBEAT_THROTTLE = '1s';
