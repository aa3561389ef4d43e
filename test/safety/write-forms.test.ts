import { useFixture } from './fixture';
import { writeForms } from './write-forms';

writeForms(useFixture());
