import { conformance } from './conformance';

conformance('hive40');
