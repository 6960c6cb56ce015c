import { monthOfEvents, runMonth } from './lakes.ts';
import { emptyFolder, mebibytes, printTable } from './measure.ts';

/** Runs a month that is much larger than the memory limit. */
export default async function spill(): Promise<void> {
  const { config } = await monthOfEvents(Number(process.env.SIZES ?? 50_000_000));
  const flags = ['--out', emptyFolder('out', 'spill'), '--memory-limit', '512MB', '--json'];
  const { seconds, peakBytes, stdout } = await runMonth(config, ...flags);
  const { counts } = JSON.parse(stdout) as { counts: { eventsRead: number; documents: number } };
  printTable(
    ['Events', 'Documents', 'Seconds', 'Peak memory'],
    [[counts.eventsRead, counts.documents, seconds.toFixed(1), mebibytes(peakBytes)]],
  );
  emptyFolder('out', 'spill');
}
