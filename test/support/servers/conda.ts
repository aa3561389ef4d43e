import { join } from 'node:path';
import { installOnce } from '../../../local/install';
import { findProgram, run } from './system-packages';

/** A program from conda-forge, such as `openjdk=8` and `bin/java`. It is kept in the user's cache. */
export async function condaProgram(spec: string, program: string): Promise<string> {
  const folder = await installOnce({
    folder: `conda-${spec.replace('=', '-')}`,
    title: `${spec} from conda-forge`,
    proof: join('env', program),
    async fetch(target) {
      const conda = ['micromamba', 'mamba', 'conda'].map(findProgram).find(Boolean);
      if (!conda) throw new Error('this test needs micromamba, mamba or conda on the PATH.');
      const channel = ['--override-channels', '--channel', 'conda-forge'];
      await run(conda, ['create', '--yes', '--quiet', '--prefix', join(target, 'env'), ...channel, spec]);
    },
  });
  return join(folder, 'env', program);
}
