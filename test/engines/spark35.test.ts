import { conformance } from './conformance';

conformance('spark35');
