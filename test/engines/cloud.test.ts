import { conformance } from './conformance';

conformance('cloud');
