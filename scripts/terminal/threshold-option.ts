import { InvalidArgumentError, Option } from 'commander';

export const thresholdOption = (): Option =>
  new Option('--threshold <share>', 'the share of documents that may differ, as in 0.1%; by default none').argParser(
    parseShare,
  );

function parseShare(text: string): number {
  const [, amount, percent] = /^(\d*\.?\d+)(%?)$/.exec(text.trim()) ?? [];
  const share = Number(percent ? `${amount}e-2` : amount);
  // A bare 1 more likely means 1% than every document.
  if (percent ? share <= 1 : share < 1) return share;
  throw new InvalidArgumentError('Write it as 0.1% or 0.001.');
}
