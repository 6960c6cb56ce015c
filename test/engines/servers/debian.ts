import { runCommand } from './command.ts';

export const isRoot = process.getuid?.() === 0;

function runAsRoot(script: string): Promise<string> {
  return isRoot ? runCommand('sh', ['-ec', script]) : runCommand('sudo', ['sh', '-ec', script]);
}

/** Installs Debian packages. Test files run side by side, and apt fails if another is at work: hence the lock. */
export function aptInstall(names: string, before = ''): Promise<string> {
  return runAsRoot(`
    exec 9>/run/lock/usage-stats-apt
    flock 9
    ${before}
    apt-get update --quiet
    DEBIAN_FRONTEND=noninteractive apt-get install --quiet --yes --no-install-recommends ${names}
  `);
}
