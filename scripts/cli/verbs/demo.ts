import { join, relative, resolve } from 'node:path';
import type { Command } from 'commander';
import { backfillLocally } from '../../../functions/backfill/backfill-locally.ts';
import { parseBackfillRequest } from '../../../functions/backfill/request.ts';
import { loadSettings } from '../../../functions/config/settings.ts';
import { withLocalRuntime } from '../../../functions/run/local/runtime.ts';
import { SILENT } from '../../../functions/run/log.ts';
import { findRecord } from '../../../functions/run/record.ts';
import { DEMO, writeDemoNetwork } from '../demo/demo-network.ts';
import { writeReport } from '../report/write-report.ts';
import { describeBackfill, progressBar } from '../terminal/backfill-summary.ts';
import { EXIT } from '../terminal/exit-codes.ts';
import { paragraphs } from '../terminal/format.ts';
import { withLog } from '../terminal/log.ts';
import { withExamples } from '../terminal/options.ts';
import { describeRun } from '../terminal/run-summary.ts';

export default function demo(command: Command): void {
  command
    .description('generate a sample lake of three sites, count it, and write a report')
    .argument('[folder]', 'where to write the lake and the results', 'usage-stats-demo')
    .action(execute);
  withExamples(command, 'demo');
}

async function execute(folder: string): Promise<void> {
  const results = resolve(folder, 'results');
  const { summary, record } = await withLog(async (log) => {
    log.progress('Generating 6 months of traffic…');
    const settings = loadSettings(await writeDemoNetwork(folder));
    const request = parseBackfillRequest({ sites: 'all', force: true }, 'month', Date.now());
    const onProgress = (done: number, planned: number): void => log.progress(progressBar(done, planned));
    return withLocalRuntime(settings, { log: SILENT, workPath: results }, async (runtime) => ({
      summary: await backfillLocally(runtime, request, { toFiles: true, onProgress }),
      record: await findRecord(runtime.work, { site: DEMO.repository, year: DEMO.year, month: DEMO.months }),
    }));
  });

  const period = `-c ${join(folder, 'config.ini')} -s ${DEMO.repository} -y ${DEMO.year} -m ${DEMO.months}`;
  const parts = [
    describeBackfill(summary),
    record && describeRun(record),
    `Try:\n  npx usage-stats explain ${period} --identifier oai:repositorio.example.edu:10915/7\n  npx usage-stats crawlers ${period}`,
    `Open the report: ${relative('.', await writeReport(results))}`,
  ];
  console.log(paragraphs(...parts));
  process.exitCode = summary.status === 'failed' ? EXIT.failed : EXIT.done;
}
