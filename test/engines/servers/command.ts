import { execFile } from 'node:child_process';

export const tail = (log: string): string => log.slice(-8000);

/** Runs a command to its end and returns what it printed. */
export function runCommand(command: string, args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, args, { maxBuffer: Number.POSITIVE_INFINITY }, (error, stdout, stderr) => {
      if (!error) resolve(stdout.trim());
      else if (error.code === 'ENOENT') reject(new Error(`${command} was not found. Install it and put it on PATH.`));
      else reject(new Error(`${command} ${args.join(' ')} failed:\n${tail(stdout + stderr)}`));
    });
  });
}
