import { useFixture } from '../../safety/fixture';
import { writeForms } from '../../safety/write-forms';
import { sharedSpark35 } from '../../support/servers/shared';

writeForms(useFixture(async () => (await sharedSpark35()).url));
