import { conformance } from './conformance';

conformance('spark33');
