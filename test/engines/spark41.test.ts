import { conformance } from './conformance';

conformance('spark41');
