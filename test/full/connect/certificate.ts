import { join } from 'node:path';
import { run, systemProgram } from '../../support/servers/system-packages';

export const STORE_PASSWORD = 'test-only';

/** A self-signed certificate for `localhost`: as PEM files, and as a key store for Java. */
export async function makeCertificate(dir: string): Promise<{ caFile: string; keyFile: string; store: string }> {
  const openssl = await systemProgram('openssl', ['openssl']);
  const [caFile, keyFile, store] = [join(dir, 'ca.pem'), join(dir, 'key.pem'), join(dir, 'store.p12')];
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost'];
  // Temporal's worker refuses a server whose own certificate is an authority's.
  subject.push('-addext', 'basicConstraints=critical,CA:FALSE');
  await run(openssl, ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', ...subject, '-keyout', keyFile, '-out', caFile]);
  const output = ['-out', store, '-passout', `pass:${STORE_PASSWORD}`];
  await run(openssl, ['pkcs12', '-export', '-in', caFile, '-inkey', keyFile, ...output]);
  return { caFile, keyFile, store };
}
