import { emptyFolder, monthOfEvents, runCommand } from './lakes.ts';
import { measure, mebibytes, printTable } from './measure.ts';

/** Runs a month that is much larger than the memory limit. */
export default async function spill(): Promise<void> {
  const events = Number(process.env.SIZES ?? 50_000_000);
  const command = runCommand(
    await monthOfEvents(events),
    '--out',
    emptyFolder('out', 'spill'),
    '--memory-limit',
    '512MB',
    '--json',
  );
  const { seconds, peakBytes, stdout } = await measure(command);
  const { counts } = JSON.parse(stdout) as { counts: { eventsRead: number; documents: number } };
  printTable(
    ['Events', 'Documents', 'Seconds', 'Peak memory'],
    [[counts.eventsRead, counts.documents, seconds.toFixed(1), mebibytes(peakBytes)]],
  );
  emptyFolder('out', 'spill');
}
