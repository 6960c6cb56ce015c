// A map file that was saved incorrectly can still be valid. It is used unchanged, with a warning.

/** A shorter file is too small to show a pattern. */
const MIN_LINES = 10;
const SAMPLE_LINES = 10_000;
const MAX_OVERRIDDEN_SHARE = 1 / 3;

/** `lines` includes the lines that a later line overrides. */
export function warningsAbout(replacements: ReadonlyMap<string, string>, lines: number): string[] {
  let [seen, withComma, decomposed, composed] = [0, 0, 0, 0];
  for (const [old, replacement] of replacements) {
    if (replacement.includes(',')) withComma += 1;
    for (const name of [old, replacement].filter((text) => /[^ -~]/.test(text))) {
      if (name !== name.normalize('NFC')) decomposed += 1;
      if (name !== name.normalize('NFD')) composed += 1;
    }
    if (++seen === SAMPLE_LINES) break;
  }
  const overridden = lines - replacements.size;
  return [
    lines >= MIN_LINES &&
      withComma === seen &&
      'Every new identifier holds a comma. If the file has a third column, remove it.',
    lines >= MIN_LINES &&
      overridden > lines * MAX_OVERRIDDEN_SHARE &&
      `${overridden} of ${lines} lines are overridden by a later one. If the columns are new,old, swap them.`,
    decomposed > 0 &&
      composed === 0 &&
      "Its accents are all separate characters, as macOS may save them. If the tracker's accents are not, save it in Unicode form NFC.",
  ].flatMap((warning) => warning || []);
}
