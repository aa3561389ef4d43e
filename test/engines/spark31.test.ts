import { conformance } from './conformance';

conformance('spark31');
