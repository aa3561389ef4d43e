import { realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { installOnce } from '../../../local/install';
import { run, systemProgram } from '../../support/servers/system-packages';

const VERSION = '7.1.0';

/** Builds the optional `kerberos` package outside the project, and returns a folder for NODE_PATH. */
export async function buildKerberosPackage(): Promise<string> {
  const folder = await installOnce({
    folder: `node-kerberos-${VERSION}`,
    title: 'the kerberos package',
    proof: 'node_modules/kerberos/build/Release/kerberos.node',
    async fetch(target) {
      await systemProgram('krb5-config', ['libkrb5-dev']);
      await systemProgram('g++', ['g++', 'make']);
      // Its install script and node-gyp would both download from outside the package registry.
      const nodeFolder = dirname(dirname(realpathSync(process.execPath)));
      const npm = (...args: string[]) => run('npm', ['--prefix', target, ...args], {}, target);
      await npm('install', '--ignore-scripts', '--no-audit', `kerberos@${VERSION}`);
      await npm('explore', 'kerberos', '--', 'node-gyp', 'rebuild', `--nodedir=${nodeFolder}`);
    },
  });
  return join(folder, 'node_modules');
}
