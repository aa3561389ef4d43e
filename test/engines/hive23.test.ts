import { conformance } from './conformance';

conformance('hive23');
