import type { Command } from 'commander';
import { writeReport } from '../report/write-report.ts';
import { printResult } from '../terminal/format.ts';
import { withLog } from '../terminal/log.ts';
import { withExamples } from '../terminal/options.ts';

export default function report(command: Command): void {
  command
    .description('turn the output of a run, a backfill or a comparison into one offline web page')
    .argument('<folder>', 'what --out of run, backfill or compare wrote, a work folder, or a comparison’s JSON file')
    .option('--json', 'print the result as JSON')
    .action(execute);
  withExamples(command, 'report results', 'report results/comparison.json');
}

async function execute(folder: string, { json }: { json?: boolean }): Promise<void> {
  const page = await withLog((log) => {
    log.progress('Reading the results…');
    return writeReport(folder);
  });
  printResult({ page }, json, () => page);
}
