import { PARQUET, useFixture } from '../safety/fixture';
import { asideContract } from './contract';

asideContract(useFixture(), { definition: PARQUET });
