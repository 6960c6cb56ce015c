import { textLines } from '../config/text.ts';
import { ConfigError } from '../errors.ts';

/** Reads `old,new` lines. The last line for a key wins. */
export async function parseMapFile(bytes: AsyncIterable<Buffer>, location: string): Promise<Map<string, string>> {
  const replacements = new Map<string, string>();
  let lineNumber = 0;
  for await (const lines of textLines(bytes)) {
    for (const line of lines) {
      lineNumber += 1;
      const comma = line.indexOf(',');
      if (comma !== -1) replacements.set(line.slice(0, comma).trim(), line.slice(comma + 1).trim());
      else if (line.trim())
        throw new ConfigError(`${location}, line ${lineNumber}: no comma. Write each line as old,new.`);
    }
  }
  return replacements;
}
