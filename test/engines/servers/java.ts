import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { installOnce } from './cache.ts';
import { runCommand } from './command.ts';

const COPY_DEPENDENCIES = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';

// Tests are short, so a quick start is worth more than peak speed.
const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'];

const DEBIAN_JDKS = '/usr/lib/jvm';

/** The first JDK of at least `release`, as the default one is often older than another beside it. */
async function findJava(release: number): Promise<string> {
  const installed = await readdir(DEBIAN_JDKS).catch(() => []);
  const homes = [process.env.JAVA_HOME, ...installed.map((name) => join(DEBIAN_JDKS, name))];
  for (const java of ['java', ...homes.flatMap((home) => (home ? join(home, 'bin', 'java') : []))]) {
    const modules = await runCommand(java, ['--list-modules']).catch(() => '');
    if (Number(/jdk\.compiler@(\d+)/.exec(modules)?.[1]) >= release) return java;
  }
  throw new Error(`No JDK for Java ${release} or later was found. Install one and set JAVA_HOME to it.`);
}

/** The command that runs `<project>/Server.java` with the dependencies of `<project>/pom.xml`. */
export async function javaCommand(project: string, release: number, jvmOptions: string[]): Promise<string[]> {
  const sources = fileURLToPath(new URL(project, import.meta.url));
  const pom = join(sources, 'pom.xml');
  const java = await findJava(release);
  const jars = await installOnce(project, await readFile(pom, 'utf8'), (folder) =>
    runCommand('mvn', ['--batch-mode', '--quiet', '--file', pom, COPY_DEPENDENCIES, `-DoutputDirectory=${folder}`]),
  );
  return [
    java,
    ...QUICK_START,
    '-XX:+ExitOnOutOfMemoryError',
    '-Dfile.encoding=UTF-8',
    '-Duser.timezone=UTC',
    // Keeps unpacked native libraries in the working folder, which is removed with the server.
    '-Djava.io.tmpdir=.',
    ...jvmOptions,
    '--class-path',
    join(jars, '*'),
    join(sources, 'Server.java'),
  ];
}
