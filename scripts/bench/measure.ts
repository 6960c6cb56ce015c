import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { median, range, sumOf } from '../../functions/support/lists.ts';
import { packagePath } from '../../functions/support/release.ts';

export const ROUNDS = Number(process.env.ROUNDS ?? 3);

/** The list in a variable of the environment, such as SIZES=1000,2000. */
export const listIn = (name: string, usual: readonly (string | number)[]): string[] =>
  (process.env[name] ?? usual.join()).split(',');

/** Times the built command, as a user runs it. */
export const usageStats = (...args: (string | number)[]): Promise<Measurement> => measure([...USAGE_STATS, ...args]);

export const USAGE_STATS = [process.execPath, packagePath('dist/cli/usage-stats.js')] as const;

export interface Measurement {
  readonly seconds: number;
  /** Resident memory of the process and its children. It comes from /proc, so it is 0 outside Linux. */
  readonly peakBytes: number;
  readonly stdout: string;
}

/** A folder in the ignored cache, where generated data is kept between benchmarks. */
export function benchFolder(...names: string[]): string {
  const folder = packagePath('.cache/bench', ...names);
  mkdirSync(folder, { recursive: true });
  return folder;
}

export function emptyFolder(...names: string[]): string {
  rmSync(benchFolder(...names), { recursive: true });
  return benchFolder(...names);
}

/** Fills the folder, unless an earlier benchmark did. Delete .cache/bench to fill it again. */
export async function cached(name: string, fill: (folder: string) => Promise<unknown>): Promise<string> {
  const folder = benchFolder(name);
  if (!existsSync(`${folder}.done`)) {
    console.log(`Preparing ${name}…`);
    await fill(emptyFolder(name));
    writeFileSync(`${folder}.done`, '');
  }
  return folder;
}

/** Times a whole process, start-up included. */
export async function measure(command: readonly (string | number)[], allowedExit = 0): Promise<Measurement> {
  const [program = '', ...args] = command.map(String);
  const started = performance.now();
  const child = spawn(program, args, {
    cwd: packagePath(),
    env: { ...process.env, AWS_EC2_METADATA_DISABLED: 'true' },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text: string) => {
      output[name] += text;
    });
  }
  let peakBytes = 0;
  const watch = setInterval(() => {
    peakBytes = Math.max(peakBytes, peakResident(String(child.pid)));
  }, 25);
  const [code] = await once(child, 'close').finally(() => clearInterval(watch));
  if (code !== allowedExit) throw new Error(`${command.join(' ')} ended with ${code}:\n${output.stderr.slice(-2000)}`);
  return { seconds: (performance.now() - started) / 1000, peakBytes, stdout: output.stdout };
}

function peakResident(pid: string): number {
  try {
    const own = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * 1024;
    const children = readdirSync(`/proc/${pid}/task`).flatMap(
      (thread) => readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').match(/\d+/g) ?? [],
    );
    return own + sumOf(children, peakResident);
  } catch {
    return 0;
  }
}

/** Times work in this process. The time is added to that of `before`. */
export async function timed(work: () => Promise<unknown>, before?: Measurement): Promise<Measurement> {
  const started = performance.now();
  await work();
  return {
    peakBytes: 0,
    stdout: '',
    ...before,
    seconds: (before?.seconds ?? 0) + (performance.now() - started) / 1000,
  };
}

export type Contenders = Readonly<Record<string, (round: number) => Promise<Measurement>>>;

/**
 * The contenders take turns, so that a slow minute of the machine affects all of them. Prints each one's ratio to
 * `unit`, which is the first by default. A round to warm up is not counted.
 */
export async function compareInTurn(
  title: string,
  contenders: Contenders,
  { warmsUp = false, unit = Object.keys(contenders)[0] ?? '' } = {},
): Promise<void> {
  const runs = new Map(Object.keys(contenders).map((name) => [name, [] as Measurement[]]));
  for (const round of range(ROUNDS + Number(warmsUp))) {
    for (const [name, contender] of Object.entries(contenders)) {
      const run = await contender(round);
      if (round > 0 || !warmsUp) runs.get(name)?.push(run);
    }
  }
  const seconds = (name: string): number[] => runs.get(name)?.map((run) => run.seconds) ?? [];
  const rows = [...runs].map(([name, own]) => {
    const peak = Math.max(...own.map(({ peakBytes }) => peakBytes));
    return [name, ratios(seconds(name)), ratios(seconds(name), seconds(unit)), mebibytes(peak)];
  });
  printTable([title, 'Seconds', `× ${unit}`, 'Peak memory'], rows);
}

/** The median and the range of each round's figure, divided by the same round's floor if there is one. */
function ratios(figures: readonly number[], floors: readonly number[] = []): string {
  const all = figures.map((figure, round) => figure / (floors[round] ?? 1));
  const [middle, least, most] = [median(all), Math.min(...all), Math.max(...all)].map((one) => one.toFixed(2));
  return least === most ? `${middle}` : `${middle} (${least} to ${most})`;
}

export const mebibytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MiB`;

/** Prints a Markdown table, ready for the docs. */
export function printTable(header: readonly string[], rows: readonly (readonly (string | number)[])[]): void {
  const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n${lines.join('\n')}\n`);
}
