import { readdir, readFile, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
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

/** The text of a file beside this one, such as `trino/pom.xml`. */
export const serverFile = (path: string): Promise<string> => readFile(new URL(path, import.meta.url), 'utf8');

export interface JavaServer {
  name: string;
  /** The oldest Java that runs it. */
  release: number;
  pom: string;
  source: string;
  jvmOptions: string[];
}

/** The command that runs the source with the dependencies of the pom. A zip file among them is a plugin's jars. */
export async function javaCommand({ name, release, pom, source, jvmOptions }: JavaServer): Promise<string[]> {
  const java = await findJava(release);
  const folder = await installOnce(name, pom + source, async (target) => {
    const [pomFile, jars] = [join(target, 'pom.xml'), join(target, 'jars')];
    await writeFile(pomFile, pom);
    await writeFile(join(target, 'Server.java'), source);
    await runCommand('mvn', [
      '--batch-mode',
      '--quiet',
      '--file',
      pomFile,
      COPY_DEPENDENCIES,
      `-DoutputDirectory=${jars}`,
    ]);
    for (const zip of (await readdir(jars)).filter((file) => file.endsWith('.zip'))) {
      await runCommand('python3', ['-m', 'zipfile', '--extract', join(jars, zip), join(target, 'plugin')]);
    }
  });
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
    ['jars', 'plugin'].map((jars) => join(folder, jars, '*')).join(delimiter),
    join(folder, 'Server.java'),
  ];
}
