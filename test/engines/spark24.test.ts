import { conformance } from './conformance';

conformance('spark24');
