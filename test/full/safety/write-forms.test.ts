import { useFixture } from '../../safety/fixture';
import { writeForms } from '../../safety/write-forms';

writeForms(useFixture());
