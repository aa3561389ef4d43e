import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { javaBinary } from '../../../local/java-binary';
import { installSpark, PINNED_SPARK } from '../../../local/spark-home';
import { hiveJars } from '../../support/servers/hive';
import { systemProgram } from '../../support/servers/system-packages';
import { buildKerberosPackage } from './kerberos-package';
import type { Commands } from './lab-process';

export interface Lab {
  /** One call at a time. */
  call<Name extends keyof Commands>(name: Name, ...args: Parameters<Commands[Name]>): ReturnType<Commands[Name]>;
  stop(): Promise<void>;
}

/**
 * A process in a network namespace that has only loopback, because servers in HTTP mode listen on every interface.
 * The client runs there too: the Kerberos library reads the real environment, which jest hides.
 */
export async function startLab(): Promise<Lab> {
  // Nothing can be downloaded from inside.
  await Promise.all([javaBinary(), hiveJars(), installSpark(PINNED_SPARK)]);
  await systemProgram('krb5kdc', ['krb5-kdc', 'krb5-admin-server', 'krb5-user']);
  await systemProgram('openssl', ['openssl']);
  const ip = await systemProgram('ip', ['iproute2']);
  const env = { ...process.env, NODE_PATH: await buildKerberosPackage() };

  const program = [process.execPath, '-e', "require('jiti').createJiti(process.argv[1])(process.argv[1])"];
  const inside = ['sh', '-c', '"$0" link set lo up && exec "$@"', ip, ...program, join(__dirname, 'lab-process.ts')];
  const child = spawn('unshare', ['--map-root-user', '--net', ...inside], {
    cwd: __dirname,
    env,
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  const exited = once(child, 'exit');
  const call = async (name: string, ...args: unknown[]) => {
    child.send({ name, args });
    const ended = exited.then(() => [{ error: 'The lab process has ended. It needs Linux with user namespaces.' }]);
    const [{ result, error }] = await Promise.race([once(child, 'message'), ended]);
    if (error !== undefined) throw new Error(error);
    return result;
  };
  const stop = async () => {
    if (child.connected) child.disconnect();
    await exited;
  };
  return { call, stop } as Lab;
}
