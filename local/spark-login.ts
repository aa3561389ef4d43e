import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { compileForSpark } from './janino';
import { readOrCreate } from './private-files';
import type { SparkSettings } from './spark-command';

const CLASS = 'BackfillLogin';
const FILE_PROPERTY = 'backfill.passwordFile';

/** Spark's own logins all need another service: LDAP, PAM or Kerberos. Any user name will do with the password. */
const SOURCE = `import java.nio.file.Files;
import javax.security.sasl.AuthenticationException;

public class ${CLASS} implements org.apache.hive.service.auth.PasswdAuthenticationProvider {
  public void Authenticate(String user, String password) throws AuthenticationException {
    try {
      byte[] expected = Files.readAllBytes(new java.io.File(System.getProperty("${FILE_PROPERTY}")).toPath());
      if (expected.length > 0 && java.security.MessageDigest.isEqual(expected, password.getBytes("UTF-8"))) return;
    } catch (java.io.IOException error) {
      throw new AuthenticationException("The password file cannot be read", error);
    }
    throw new AuthenticationException("Wrong password");
  }
}
`;

export function passwordFileIn(folder: string): string {
  return join(folder, 'password');
}

/** It outlives a restart, so that a worker that waited for Spark to come back can still log in. */
export function sparkPassword(folder: string): string {
  return readOrCreate(passwordFileIn(folder), () => randomBytes(24).toString('hex'));
}

/** The settings that make Spark ask for the password. They only name its file, since anyone can read a command line. */
export async function prepareLogin({
  java,
  sparkHome,
  folder,
}: Pick<SparkSettings, 'java' | 'sparkHome' | 'folder'>): Promise<Partial<SparkSettings>> {
  const classes = join(folder, 'login');
  await compileForSpark({ java, sparkHome }, classes, { [CLASS]: SOURCE });
  return {
    jars: [classes],
    javaOpts: [`-D${FILE_PROPERTY}=${passwordFileIn(folder)}`],
    hiveconf: { 'hive.server2.authentication': 'CUSTOM', 'hive.server2.custom.authentication.class': CLASS },
    // The driver's two other ports take serialized Java objects. Spark makes up their secret at each start.
    conf: { 'spark.authenticate': 'true' },
  };
}
