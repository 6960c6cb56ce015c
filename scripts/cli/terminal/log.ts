import { Console } from 'node:console';
import { type Log, SERVICE_NAME, SILENT } from '../../../functions/support/log.ts';
import { printable, withCheck } from './format.ts';

export type { Log };

/** The log on standard error. A terminal shows one progress line that is updated; anything else gets JSON lines. */
export async function openLog(): Promise<Log> {
  return process.stderr.isTTY ? terminalLog() : jsonLog();
}

/** Calls `work` with a log, and then clears the progress line. */
export async function withLog<Result>(work: (log: Log) => Promise<Result>): Promise<Result> {
  const log = await openLog();
  return work(log).finally(() => log.progress(''));
}

/** For the steps of long work. On a terminal the progress bar replaces their lines, and the summary lists failures. */
export const logOfSteps = (log: Log): Log =>
  process.stderr.isTTY ? { ...SILENT, warn: log.warn, progress: log.progress } : log;

/** For a verb whose summary lists the alerts, so that a terminal does not show them twice. */
export const withoutAlerts = (log: Log): Log =>
  process.stderr.isTTY ? { ...log, warn: (message, fields) => void (fields.check || log.warn(message, fields)) } : log;

async function jsonLog(): Promise<Log> {
  const { Logger } = await import('@aws-lambda-powertools/logger');
  const logger = new Logger({ serviceName: SERVICE_NAME });
  // Powertools writes to standard output, which we keep for results, and has no option to change that.
  return Object.assign(logger, { console: new Console(process.stderr), progress: (): void => {} });
}

function terminalLog(): Log {
  const progress = (text: string): void => {
    process.stderr.write(`\r\x1b[K${printable(text).slice(0, (process.stderr.columns || 80) - 1)}`);
  };
  const printLine = (text: string): void => {
    progress('');
    process.stderr.write(`${text.split('\n').map(printable).join('\n')}\n`);
  };
  return {
    progress,
    info: (message) => progress(`${message}…`),
    warn: (message, { cause, check }) =>
      printLine(
        check ? withCheck({ message, check: String(check) }) : `warning: ${message}${cause ? `: ${cause}` : ''}`,
      ),
    error: (message, { stack }) => printLine(`error: ${message}${stack ? `\n${stack}` : ''}`),
  };
}
