import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../../functions/support/errors.ts';
import { packagePath } from '../../../functions/support/package-root.ts';
import { withExamples } from '../terminal/options.ts';

export default function init(command: Command): void {
  command
    .description('write a commented config.ini to start from')
    .option('-c, --config-file-path <file>', 'the file to write', 'config.ini')
    .option('--dry-run', 'print it, and write nothing')
    .action(execute);
  withExamples(command, 'init', 'init -c production.ini');
}

function execute({ configFilePath: file, dryRun }: { configFilePath: string; dryRun?: boolean }): void {
  const example = readFileSync(packagePath('config.example.ini'), 'utf8');
  if (dryRun) {
    process.stdout.write(example);
    return;
  }
  if (existsSync(file)) {
    throw new InputError(`${file} exists already, and is left as it is. Name another file with -c.`);
  }
  mkdirSync(dirname(file), { recursive: true });
  // Only the owner may read the file, because it will hold passwords.
  writeFileSync(file, example, { flag: 'wx', mode: 0o600 });
  console.log(
    `Wrote ${file}. Set the lake, the source database and OpenSearch in it, then run: usage-stats doctor -c ${file}`,
  );
}
