import { conformance } from './conformance';

conformance('hive31');
