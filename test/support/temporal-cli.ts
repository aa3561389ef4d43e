import { execFile } from 'node:child_process';
import { temporalBinary } from '../../local/temporal-binary';
import { temporalAddress } from './shared-servers';

/** Runs Temporal's own command line against the shared server, and gives its standard output whatever its exit code. */
export async function temporalCli(...args: string[]): Promise<string> {
  const binary = await temporalBinary();
  return new Promise((resolve) => {
    execFile(binary, [...args, '--address', temporalAddress()], { maxBuffer: 2 ** 26 }, (_, stdout, stderr) =>
      resolve(stdout || stderr),
    );
  });
}
