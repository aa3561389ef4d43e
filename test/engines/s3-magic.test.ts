import { conformance } from './conformance';

conformance('s3Magic');
