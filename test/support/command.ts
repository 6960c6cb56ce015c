import { spawn } from 'node:child_process';
import { resolve } from 'node:path';

const ENTRY = resolve(import.meta.dirname, '../../dist/cli/usage-stats.js');

/** Starts the built command. `ended` gives its exit code, its output, and the errors that it logged. */
export function startCommand(args, { cwd = process.cwd(), env = {} } = {}) {
  const child = spawn(process.execPath, [ENTRY, ...args.map(String)], {
    cwd,
    env: { ...process.env, ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = new Promise((done) => child.on('close', done)).then((code) => {
    const logs = output.stderr.split('\n').flatMap((line) => (line.startsWith('{') ? [JSON.parse(line)] : []));
    const errors = logs.filter(({ level }) => level === 'ERROR').map(({ message }) => message);
    return { code, ...output, logs, errors };
  });
  return { child, ended };
}

export const usageStats = (args, options?) => startCommand(args, options).ended;

export const periodFlags = ({ site, year, month, day }) => [
  '-s',
  site,
  '-y',
  year,
  '-m',
  month,
  ...(day ? ['-d', day] : []),
];
