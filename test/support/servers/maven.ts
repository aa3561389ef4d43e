import { createHash } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from '../../../local/folders';
import { installOnce } from '../../../local/install';
import { withLock } from '../../../local/lock';
import { run, systemProgram } from './system-packages';

/** The jars of `group:artifact:version` coordinates, with those that they need to run. */
export function mavenJars(coordinates: string[]): Promise<string[]> {
  const dependencies = coordinates.map((coordinate) => {
    const [group, artifact, version] = coordinate.split(':');
    return `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`;
  });
  return pomJars(`<project>
    <modelVersion>4.0.0</modelVersion>
    <groupId>test</groupId><artifactId>jars</artifactId><version>1</version><packaging>pom</packaging>
    <dependencies>${dependencies.join('')}</dependencies>
  </project>`);
}

/** The jars that a POM's text depends on, sorted by name. They are kept in the user's cache. */
export async function pomJars(pom: string): Promise<string[]> {
  const folder = await installOnce({
    folder: `maven-${createHash('sha256').update(pom).digest('hex').slice(0, 12)}`,
    title: 'jars from Maven Central',
    proof: 'jars',
    async fetch(target, scratch) {
      const mvn = await systemProgram('mvn', ['maven']);
      writeFileSync(join(scratch, 'pom.xml'), pom);
      const args = [
        ...['--batch-mode', '--quiet', '--global-settings', join(__dirname, 'maven-settings.xml')],
        ...['-Dmaven.artifact.threads=12', '-DincludeScope=runtime', `-DoutputDirectory=${join(target, 'jars')}`],
        'dependency:copy-dependencies',
      ];
      // Maven's local repository is not safe for two processes at once.
      await withLock(join(cacheFolder(), 'locks', 'maven'), () => run(mvn, args, {}, scratch));
    },
  });
  return readdirSync(join(folder, 'jars'))
    .filter((name) => name.endsWith('.jar'))
    .sort()
    .map((name) => join(folder, 'jars', name));
}
