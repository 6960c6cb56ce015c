import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chown, mkdir, mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tail } from './command.ts';

export interface HttpServer {
  url: string;
  stop(): Promise<void>;
}

interface Launch {
  name: string;
  /** Runs in a fresh temporary folder. */
  command: string[];
  /** Written into that folder first, by their paths. */
  files?: Record<string, string>;
  /** Rejects until the server is ready. */
  probe(): Promise<unknown>;
  env?: NodeJS.ProcessEnv;
  account?: { uid: number; gid: number };
  /** QUIT lets a database shut down. Its set-up commands ignore that signal, so it is sent until the server ends. */
  stopSignal?: 'KILL' | 'QUIT';
}

const START_TIMEOUT_MS = 240_000;

// Standard input closes however the parent ends, even on SIGKILL, which no exit handler would see.
const SUPERVISOR = `
  folder=$1 signal=$2; shift 2
  exec 3<&0
  "$@" & server=$!
  { read -r _ <&3; while kill -s "$signal" "$server"; do sleep 0.2; done; } & watcher=$!
  wait "$server" 2>/dev/null
  kill "$watcher" 2>/dev/null
  rm -rf "$folder"
`;

/** Starts a server, waits until it answers and returns the function that stops it and removes its data. */
export async function launch({ name, command, files = {}, probe, env, account, stopSignal = 'KILL' }: Launch) {
  const folder = await mkdtemp(join(tmpdir(), `usage-stats-${name.toLowerCase()}-`));
  for (const [path, text] of Object.entries(files)) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), text);
  }
  if (account) await chown(folder, account.uid, account.gid);
  const supervisor = spawn('sh', ['-c', SUPERVISOR, name, folder, stopSignal, ...command], {
    cwd: folder,
    env: { ...process.env, ...env },
    // Ctrl-C must not end the supervisor before it has cleaned up.
    detached: true,
    ...account,
  });
  await once(supervisor, 'spawn');

  let log = '';
  for (const output of [supervisor.stdout, supervisor.stderr]) {
    output.setEncoding('utf8').on('data', (text: string) => {
      log = tail(log + text);
    });
  }
  const closed = once(supervisor, 'close');
  const stop = async (): Promise<void> => {
    supervisor.stdin.destroy();
    await closed;
  };

  const deadline = Date.now() + START_TIMEOUT_MS;
  for (;;) {
    try {
      await probe();
      return stop;
    } catch (cause) {
      if (supervisor.exitCode !== null || Date.now() > deadline) {
        await stop();
        throw new Error(`${name} did not start. Its log ends with:\n${log}`, { cause });
      }
      await sleep(200);
    }
  }
}

export async function expectOk(url: string, headers: Record<string, string> = {}): Promise<void> {
  const response = await fetch(url, { headers, signal: AbortSignal.timeout(10_000) });
  const body = await response.text();
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${body}`);
}
