import { asideContract } from '../../aside/contract';
import { PARQUET, useFixture } from '../../safety/fixture';

asideContract(useFixture(), { definition: PARQUET });
